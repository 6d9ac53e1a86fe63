"""What `init` and the plugin guess a layer's part and its fields by. A guess is always shown, never taken unasked."""

# Fields that leave no doubt.
TELLING_FIELDS = {
    "rail": ("track", "train", "lw_a_day_63"),
    "ceilings": ("underside",),
    "road": ("aadt", "q1_day", "total_day", "lw_day_63", "lme_day", "m_day"),
    "industry": ("lwa", "lw_63", "lw_500", "lpa", "lea", "le_63", "le_500"),
    "ground": ("g",),
    "buildings": ("roof_z",),
    "berms": ("crest",),
}
# Patterns in a name, in lower case and with blanks for digits and underscores. The first that fits the shapes counts.
NAME_PATTERNS = {
    "receivers": r"receiver|immission|empf(ä|ae)nger|recepteur|\bios?\b",
    "berms": r"\bberm|\bbunds?\b|erdw(a|ä|ae)ll|schutzw(a|ä|ae)ll|merlon",
    "barriers": r"barrier|wall|w(a|ä|ae)nd|screen|schirm|ecran|\blsw\b",
    "rail": r"rail|track|schiene|gleis|bahn\b|tram",
    "road": r"road|street|stra(ß|ss)e|highway|route|traffic|verkehr",
    "buildings": r"building|geb(ä|ae)ude|house|haus|b[aâ]ti|\blod",
    "ceilings": r"ceiling|decke",
    "reflectors": r"refle[ck]tor",
    "foliage": r"foliage|bewuchs",
    "junctions": r"junction|ampel",
    "ground": r"ground|boden|land ?(use|cover)",
    "terrain": r"terrain|\b(dem|dgm|dtm|mnt)|gel(ä|ae)nde|contour|h(ö|oe)henlinie|elevation",
    "industry": r"industr|plant|anlage|source|quelle|gewerbe",
}
# Names that probably mean an attribute.
LOOKALIKES = {
    "height": ("hoehe", "höhe", "hohe", "h", "hauteur", "measuredheight", "height_m", "rel_hoehe", "building_height"),
    "id": ("name", "nr", "bezeichnung"),
    "aadt": ("dtv", "tmja", "adt"),
    "heavy": ("sv_anteil", "lkw_anteil", "hgv_pct"),
    "speed": ("maxspeed", "vmax", "tempo", "geschwindigkeit", "vitesse"),
    "lwa": ("lw_a", "schallleistung", "schallleistungspegel"),
    "g": ("bodenfaktor",),
    "absorption": ("alpha",),
}
