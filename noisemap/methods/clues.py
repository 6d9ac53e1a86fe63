"""What `init` and the plugin guess a layer's part and its fields by. A guess is always shown, never taken unasked."""

# Fields that leave no doubt.
TELLING_FIELDS = {
    "rail": ("track", "train", "lw_a_day_63", "trackspd"),
    "ceilings": ("underside",),
    "road": ("aadt", "q1_day", "total_day", "lw_day_63", "lme_day", "m_day", "lw_day"),
    "industry": (
        "lwa",
        "lwa_day",
        "lwa_total",
        "lwa_500",
        "lw_63",
        "lw_500",
        "lpa",
        "lea",
        "le_63",
        "le_500",
        "indoor",
    ),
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
VEGETATION = (
    r"\b(wald|forst|forest|woods?|trees?|hedges?|hecken?|vegetation)\b|b(a|ä|ae)um"  # neither houses nor receivers
)
# Names that probably mean an attribute.
LOOKALIKES = {
    "height": ("hoehe", "höhe", "hohe", "h", "hauteur", "measuredheight", "height_m", "rel_hoehe", "building_height"),
    "id": ("name", "nr", "bezeichnung"),
    "aadt": ("dtv", "dtv_kfz", "tmja", "adt"),
    "aadt_light": ("car_traffic_daily", "dtv_pkw", "dtv_lv"),
    "aadt_heavy": ("truck_traffic_daily", "dtv_sv", "dtv_lkw", "dtvsv"),
    "heavy": ("sv_anteil", "lkw_anteil", "hgv_pct"),
    "speed": ("maxspeed", "max_speed", "vmax", "tempo", "geschwindigkeit", "vitesse"),
    "lwa": ("lw_a", "schallleistung", "schallleistungspegel"),
    "zone": ("gebiet", "gebietsart", "nutzung"),
    "g": ("bodenfaktor",),
    "absorption": ("alpha",),
}
# For columns that are not read. These get no warning, though they are near a name of ours:
HARMLESS = {
    "fid", "gid", "oid", "uid", "pid", "idx", "typ", "len", "day", "user", "lon", "lat", "lane", "link", "osm_id",
    "name", "weight", "country", "county", "city", "date", "nr", "no", "ref", "stop", "shop", "aadt_year",
    "description",
    "noisemap_row", "in_variant", "given_as",  # the plugin's own
}  # fmt: skip
# These get one: attributes of other kinds of layer, and what sounds like a level, a spectrum, traffic or hours.
TELLING_ELSEWHERE = r"min_height|above_roof|underside_z|earthwork|side_slope|facade|dc|directivity|azimuth|when|k[ti]"
ACOUSTIC = (
    r"(^|_)(l[wpe]a?|laeq|leq|lafmax|lamax|lmax|lden|db|dba|hz|[qv][1-4][ab]?|[lmh]g?v|hours?|shots|idle|aadt|dtv|alpha)"
    r"[den]?(\d+k?)?(_|$)|\dk?hz|absorp|reflec|reflex|schall|pegel|sound|noise|spectr|spektr|directiv|betriebs"
)
HEIGHT_WORDS = (
    r"^(geb|bldg|building|wand|wall|obj|rel\.?)_?(h|h(oe|ö|o)he|height)$|^(geb(ä|ae)ude|wand)h(oe|ö)he$|^agl$"
)
# The kind of layer, a pattern, and what to say of a column that fits it.
PATTERN_HINTS = (
    (
        "industry", r"^(f_?)?(\d{2,5}|\dk)(_?hz)?$",
        "If these are bands, name them lw_63 … lw_8000, or lwa_63 … if they are A-weighted.",
    ),
    (
        "industry", r"einwirk|(betriebs|lauf)(zeit|dauer)|on_?time|duty|duration",
        "Operating times are hours_day, hours_evening and hours_night, or when; name them with fields.",
    ),
    (
        "industry", r"^(anzahl|st(ü|ue)ck(zahl)?|quantity|qty|count)$",
        "Each feature is one source. For n alike, raise its power by 10 lg n.",
    ),
)  # fmt: skip
_DIRECTED = (
    "NoiseModelling's directivity is not read, so the source radiates alike in all directions. Give it as "
    "directivity, azimuth and tilt."
)
_HOURLY = "NoiseModelling's train counts are not read. Give n_day, n_evening and n_night: passages in the whole period."
_TRACK = "NoiseModelling's track codes are not read. Give track, roughness, joints and radius."
FOREIGN_HINTS = (
    dict.fromkeys(("yaw", "pitch", "roll", "dir_id", "theta", "phi"), _DIRECTED)
    | dict.fromkeys(("tday", "tevening", "tnight"), _HOURLY)
    | dict.fromkeys(("transfer", "impact", "curvature", "comspd", "trackspc"), _TRACK)
    | {"ntrack": "Each line is one track, with all of its traffic."}
)
