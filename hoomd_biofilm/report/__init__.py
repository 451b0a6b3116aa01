"""The report: its page, its prose, its tables, and the figures that suit any study."""
