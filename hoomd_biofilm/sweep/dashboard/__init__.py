"""The dashboard's pages, inside signac-dashboard's login and downloads."""
