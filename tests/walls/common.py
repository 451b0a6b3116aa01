import hoomd_biofilm as hb

QUIET = dict(progress=False, threads=1)


def water(box=(5, 6, 5), **changes):
    count = round(3 * box[0] * box[1] * box[2])
    return hb.System(box, {"water": hb.Solvent(count)}, wall=hb.Wall(), t_relax=4).replace(changes)


def gel_film(**changes):
    """A thin layer of chains that link to each other and to the lower wall."""
    system = hb.System(
        box=(6, 6, 4),
        molecules={"chain": hb.Chains(15, "p", 8), "water": hb.Solvent(312)},
        links={
            "pp": hb.Link(("p", "p"), E_a=0, E_e=9),
            "wp": hb.Link(("wall", "p"), E_a=0, E_e=9),
        },
        wall=hb.Wall(sticky=0.3),
        film=hb.Film(height=2),
        t_relax=0,
    )
    return system.replace(changes)
