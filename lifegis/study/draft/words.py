"""The words by which ledgers say what a thing is, as patterns for `reads_like`: in lower case, with no accents.

They only sort the values that a draft lists. A value that fits none is listed too, and the user is asked about it.
"""


def _any_of(*patterns: str) -> str:
    return "|".join(patterns)


STATUS_HEADING = _any_of(
    r"status|statut|stato\b|estado|situac|lifecycle|life_?cycle|activ|in_?service|in_?use|betrieb|^etat|_etat",
    r"供用|稼働|稼動|運用|使用状|使用区分|状态|상태|статус|состояние",
)
# These may as well head a state of the Union, a grade of wear, or any other class.
WEAK_STATUS_HEADING = r"state|zustand|toestand|状態|状況|区分"
OUT_OF_USE = _any_of(
    r"aband|retired|removed|in-?activ|planned|proposed|disused|unused|decommis|demolish|obsolete|\bidle\b|\bfuture\b",
    r"(out|not)[ _-]?(of|in)[ _-]?(service|use|operation)|under[ _-]?construction",
    r"desaffect|detruit|hors[ _-]?service|inactif|\bdepose|supprime|projet|fictif",
    r"ausser[ _-]?betrieb|stillgelegt|aufgehoben|ruckgebaut|abgebrochen|geplant|projekt|inaktiv|\btot\b|im bau",
    r"fuera de (servicio|uso)|desuso|retirad|proyect|desativad|inativ|fora de (servico|operacao)",
    r"dismess|abbandon|fuori[ _-]?(servizio|uso|esercizio)|buiten[ _-]?(bedrijf|gebruik)|verlaten|vervallen",
    r"廃止|廃棄|廃管|撤去|除却|休止|計画|残置|未供用|未使用|不使用|使用停止|废弃|停用|폐관|폐쇄|철거",
)
# It is tried after `OUT_OF_USE`, which has the negations.
IN_USE = _any_of(
    r"^(in[ _-]?(service|use|operation)|active|live|existing|operational|operating|as[ _-]?built|open|current)$",
    r"^(en[ _-]?service|actif|existant|in[ _-]?betrieb|aktiv|bestand|en (servicio|uso)|activ[oa]|ativ[oa])$",
    r"^(in (servizio|esercizio|uso)|attiv[oa]|in[ _-]?(bedrijf|gebruik))$",
    r"^(供用|使用|稼働|稼動|運用)中?$|^(現用|現役|既設|現況|在用|사용)管?$",
)
YES = r"^(1|-1|true|t|yes|y|x|oui|ja|si|sim|○|有|はい)$"
NO = r"^(0|false|f|no|n|non|nein|nao|×|無|いいえ)$"

USE_HEADING = _any_of(
    r"^use$|_use$|^use_|usage|purpose|functi|fonction|funktion|funcion|nutzung|^uso|^role",
    r"用途|機能|管路(種別|区分|種類)",
)
DISTRIBUTION = r"distrib|\bmain\b|reticul|versorg|verteil|hauptleit|配水"
# Pipes that customers do not draw from: those that carry water between works, and those of one customer or fitting.
NOT_TAPPED = _any_of(
    r"transmi|transport|trunk|\braw\b|adduc|aducc|zubring|fernleit|導水|送水",
    r"service|lateral|private|hydrant|drain|branchement|prive|vidange|anschluss|acometida|allacc|給水|引込|排泥|消火栓",
)

ZONE_HEADING = r"zone|zona|^pz|^dma|^pma|etage|secteur|sector|配水区|配水系|給水区|水系|系統|ブロック|圧力区"
OTHER_ZONE_HEADING = r"utm|time|flood|liq|soil|seism|hazard|zoning|land|液状化|地盤"

VALVE_STATE_HEADING = _any_of(
    r"clos|shut|open|status|state|position|normal|ferm|ouvert|statut|etat|geschlossen|offen|stellung|zustand|estado",
    r"開閉|常時|開度|状態|状況",
)
TURNING_HEADING = r"dir|turn|clock|rotat|sens|dreh|date|方向|回転"
CLOSED = r"closed|^close$|shut(?![ _-]?off)|^n[./]?c\.?$|\bfermee?\b|geschlossen|^zu$|cerrad|chius|fechad|(?<!開)閉"
OPEN = r"open|ouvert|offen|^auf$|abiert|apert|abert|開(?!閉)"
# A valve that is partly closed still conducts.
PARTLY = r"part|half|semi|teil|throttl|半|寸"

PIPE_LAYER = r"pipe|main|conduit|canalis|leitung|tuberia|管路|水管|ガス管|導管"
# The first pattern is for Hazus's classes of treatment plants, storage tanks and wells.
SOURCE = _any_of(
    r"^p(wt|st|we)\w*$|reservoir|tank|treatment|plant|source|well|spring|behalter|quelle",
    r"浄水|配水池|配水場|水源|井戸",
)
FACILITY_LAYER = r"hospital|hopita|spital|kranken|clinic|facilit|shelter|customer|病院|医療|避難|重要"
VALVE_LAYER = r"valv|vanne|schieber|弁|バルブ"

# The rest are for `is_headed`, which sets the words of a heading apart.
LOW_WATER = r"(?<![a-z])(l\.?w\.?l|bwl)(?![a-z])|(low|bottom|min\w*) water|低水位"
HIGH_WATER = r"(?<![a-z])(h\.?w\.?l|twl)(?![a-z])|(high|top|max\w*) water|overflow (elev|level)|高水位|満水位"
WATER_LEVEL = r"\bhead\b|\bhgl\b|hydraulic grade|^(water ?)?level|^water (surface|elev)|^wl\b|(?<![高満])水位|水頭"
# EPANET's levels of a tank are measured from its floor.
TANK_DEPTH = r"^(init|min|max)\w* ?level|water depth|水深"
_NO_AMOUNT = r"pattern|curve|categor|\b(name|id|type|unit|date|code)\b|名|種別|区分|単位"
NOT_A_LEVEL = _any_of(_NO_AMOUNT, TANK_DEPTH, r"loss|pump|損失|差")
USABLE_VOLUME = r"(usable|useful|effective|active|working) (vol|cap|stor)|有効(容量|容積|貯水)"
VOLUME = r"volum|\bvol\b|capacit|^cap\b|storage|容量|容積|貯水量"
_DAILY = r"daily|\bday\b|/ ?d\b|m3 ?p?d(ay)?\b|日"
NOT_DAILY = _any_of(
    r"(/|m3|\bper) ?(s|sec|second|min|h|hr|mo|y|yr|a)\b|\b(lps|lpm|cms|cmh|cfs|gpm|gpd|mgd|mld)\b",
    r"hour|minute|month|year|annual|秒|分|時|月|年(?!度.*日)",
)
NOT_A_VOLUME = _any_of(
    _NO_AMOUNT, _DAILY, NOT_DAILY, r"\b(min|dead)|pump|treat|flow|\bkv?[aw]\b|ポンプ|電|緊急|無効|処理"
)
NOT_A_FLOW = _any_of(_NO_AMOUNT, r"diam|level|elev|口径|管|弁|水位|率")
INFLOW = r"\bin ?flow|refill|流入|受水量"
OUTPUT = r"demand|out ?flow|output|配水量|給水量|需要"
WATER_USE = r"demand|consumption|water us|使用水量|使用量|給水量|必要水量|需要"
FEET = r"(?<![a-z])(ft|feet|foot)(?![a-z])"
NOT_METRES = _any_of(FEET, r"(?<![a-z])(cm|mm|psi|[km] ?pa|bar)(?![a-z])")
NOT_CUBIC_METRES = _any_of(
    FEET, r"(?<![a-z])([km]?gal\w*|mg|m?l|(mega)?lit(re|er)s?|cf|af|acre\w*|[hk]m3|mcm|1,?000)(?![a-z])|千|万|リットル"
)
GROUND_HEIGHT = r"elev|altitude|height|contour|^(z|alt|gl|dem|dtm)\b|標高|地盤高|高さ|等高"
ROUGHNESS = r"roughness|hazen|^(hw ?c|c ?(factor|value))\b|流速係数|^c値"

# Maps of the ground, of shaking and of people: their headings, and the names of their files and layers.
PL = r"(?<![a-z])pl(?![a-z])|\blpi\b|液状化指数"
LIQUEFACTION = r"liq|液状化"
NOT_LIQUEFACTION = r"settle|prob|沈下|確率|面積"
VS30 = r"a?vs ?30|^avs$|平均s波速度"
ARV = r"^arv$"
LANDFORM = r"jcode|landform|微地形"
SOIL = r"^soil( ?(type|class))?$|ground ?type|地盤種別"
PERIOD = r"period|^tg$|周期"
SUSCEPTIBILITY = r"suscep"
GROUNDWATER = r"ground ?water|water ?table|地下水位"
GROUND_LAYER = _any_of(PL, LIQUEFACTION, VS30, LANDFORM, r"soil|ground|地盤")
PGV = r"pgv|最大速度|地表速度|^t\d\d p\d\d sv$"
PGA = r"pga|加速度"
# A bare SI is as often the spectrum intensity, in cm/s.
INSTRUMENTAL = r"計測震度|instrumental|^(ave|t\d\d p\d\d) si$"
INTENSITY = r"震度|shindo|jma|^intensity"
NOT_AT_THE_SURFACE = r"基盤|bedrock|増分|増幅|確率|prob|sigma|\bstd|\bmmi\b"
SHAKING_LAYER = _any_of(PGV, PGA, INTENSITY, r"shak|地震動")
FAULT_LAYER = r"fault|rupture|断層"
PEOPLE = r"popul|(?<![a-z])pop(?![a-z])|people|persons|resident|inhabit|customers|^ptn |jinko|人口|人数|居住者"
NOT_ALL_PEOPLE = r"dens|rat(e|io)|male|\bage|密度|率|割合|男|女|歳|外国"
NOT_COMPUTED = _any_of(
    r"対象外|範囲外|計算外|未計算|未評価|評価なし|判定なし|データなし|不明|水域",
    r"no ?data|not (computed|assessed)|unknown",
)
# The ranks of a map of liquefaction. Each is tried only if those before it do not fit.
LOW_RISK = r"低|小|ない|なし|にくい|\b(low|no)\b"
VERY_HIGH_RISK = r"(極めて|きわめて|かなり|非常に|特に)(高|大)|極大|very high"
RATHER_HIGH_RISK = r"やや|中|ある|あり|moderate|medium"
HIGH_RISK = r"高|大|high"
