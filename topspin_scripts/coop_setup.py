"""Set up an experiment that spectro-coop exported. Open a 2D data set of your sample, then type

    xpy <export folder>/coop_setup.py

It installs the pulse programs and shapes, copies the open data set to an unused expno, sets the parameters
and reads them back. It overwrites nothing and starts nothing: you type zg.

Without dialogs:     xpy coop_setup export=<folder> [reference=no]
From another macro:  coop_setup.run(folder, reference=True) returns the new experiment folders.

Jython 2.5. This file stands alone, so it repeats the rules of spectro_coop/spectrometer.
"""

import codecs
import exceptions
import re
import sys

import java.lang
from java.io import File

import TopCmds

TITLE = "spectro-coop"
# In a macro the bare name Exception is Java's, and misses Python's errors.
FAILURES = (exceptions.Exception, java.lang.Exception)
ATTEMPTS = 3
LIST_FOLDERS = {"wave": "lists/wave/user", "pp": "lists/pp/user", "f1": "lists/f1"}
NAMING = ((r"PULPROG$", "pp"), (r"SPNAM ?\d", "wave"), (r"FQ\dLIST$", "f1"))
PULSE_ROLES = {"p1": "hard", "p33": "s1", "p34": "s2", "p35": "zqf", "p37": "read"}
INHERITED = r"(ser|fid|nuslist|spnam.*|fq.list|[12][ri]|2[ri][ri])$"
ENUMERATIONS = {
    "aq_mod": "qf qsim qseq dqd",
    "bc_mod": "no single quad spol qpol sfil qfil",
    "digmod": "analog digital homodecoupling-digital baseopt",
    "fnmode": "undefined qf qseq tppi states states-tppi echo-antiecho",
    "fntype": "traditional(planes) full(points) non-uniform_sampling projection-spectroscopy",
    "ft_mod": "no fsr fqr fsc fqc isr iqr isc iqc",
    "mc2": "qf qseq tppi states states-tppi echo-antiecho",
    "me_mod": "no lpfr lpfc lpbr lpbc lpmifr lpmifc",
    "parmode": "1d 2d 3d 4d",
    "ph_mod": "no pk mc ps",
    "pknl": "no yes",
    "reverse": "no yes",
    "wdw": "no em gm sine qsine trap user sinc qsinc traf trafs",
}
# (pattern of the name, relative, absolute): how far a console may round. The first match counts.
TOLERANCES = (
    (r"(2 )?(SWH?|AQ|DW)$", 0.05, 0.0),
    (r"1 SWH?$", 0.01, 0.0),
    (r"DE$", 0.0, 25.0),
    (r"RG$", 0.2, 0.0),
    (r"(PLW|SPW) ?\d", 1e-3, 1e-9),
    (r"(PL|SP)(dB)? ?\d", 0.0, 0.011),
    (r"(D|IN) ?\d", 1e-5, 1.3e-8),
    (r"(P|PCPD) ?\d", 1e-5, 0.013),
    (r"(\d )?(SFO|BF)\d", 0.0, 1e-6),
    (r"(\d )?(O\dP?|PHC\d)$", 1e-5, 0.01),
    (r"(\d )?(TD|SI|NS|DS)$", 0.0, 0.0),
    (r"", 1e-4, 1e-9),
)


class CoopError(exceptions.Exception):
    """A failure that the user can mend. str() cannot carry accents, so the message is in .text."""

    def __init__(self, text):
        exceptions.Exception.__init__(self, text.encode("ascii", "replace"))
        self.text = text


def text_of(value):
    if isinstance(value, CoopError):
        return value.text
    if not isinstance(value, str):
        return u"%s" % (value,)
    if value[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return value.decode("utf-16")
    try:
        return value.decode("utf-8").lstrip(u"\ufeff")
    except UnicodeError:
        return value.decode("latin-1")


def number(text):
    if re.match(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$", text):
        return float(text)
    return None


def read_bytes(file):
    if not file.isFile():
        raise CoopError(u"%s is missing" % file.getPath())
    stream = open(file.getPath(), "rb")
    try:
        return stream.read()
    finally:
        stream.close()


def write_bytes(file, content):
    stream = open(file.getPath(), "wb")
    try:
        stream.write(content)
    finally:
        stream.close()


def read_lines(file):
    return [line.strip() for line in text_of(read_bytes(file)).replace(u"\xa0", " ").splitlines()]


def read_pairs(file):
    """The (name, value) of each NAME=value line, in order, without comments and quotes."""
    pairs, seen = [], set()
    for line in read_lines(file):
        entry = re.split(r"(?:^|\s)#", line)[0]
        if entry:
            name, equals, value = entry.partition("=")
            name, spelling = " ".join(name.split()), "".join(name.split()).lower()
            if not (name and equals) or spelling in seen:
                raise CoopError(u"%s: expected NAME=value, each name once, but found: %s" % (file.getPath(), line[:60]))
            seen.add(spelling)
            pairs.append((name, value.strip().strip('"')))
    return pairs


def parse_arguments(words):
    """name=value words. TopSpin splits a path at its blanks, so other words go on the value before them."""
    options, name = {}, None
    for word in map(text_of, words):
        match = re.match(r"(?:--)?([a-z][a-z0-9_-]*)=(.*)", word)
        if match:
            name = str(match.group(1).replace("-", "_"))
            options[name] = match.group(2)
        elif name:
            options[name] += " " + word
        elif word != "quiet":
            raise CoopError(u"expected name=value, found: %s" % word)
    return dict([(key, value.strip('"')) for key, value in options.items()])


def topspin_home():
    try:
        from de.bruker.nmr.mfw.root import UtilPath

        return text_of(UtilPath.getTopspinHome())
    except FAILURES:
        key = "XWINNMRHOME"
        home = java.lang.System.getProperty(key) or sys.registry.getProperty(key) or java.lang.System.getenv(key)
    if not home:
        raise CoopError(u"cannot tell where TopSpin is installed; set the environment variable XWINNMRHOME")
    return text_of(home)


def list_directory(kind):
    return File(topspin_home(), "exp/stan/nmr/" + LIST_FOLDERS[kind])


def current():
    """The open experiment folder, or None."""
    parts = TopCmds.CURDATA()
    if not parts:
        return None
    top = File(parts[3])
    if len(parts) > 4 and File(top, u"data/%s/nmr" % parts[4]).isDirectory():
        top = File(top, u"data/%s/nmr" % parts[4])
    return File(File(top, parts[0]), parts[1]).getCanonicalPath()


def describe(dataset):
    """An experiment folder as RE and WR take it. Old versions name the user apart."""
    folder = File(dataset)
    top = folder.getParentFile().getParentFile()
    parts = [folder.getParentFile().getName(), folder.getName(), "1"]
    if len(TopCmds.CURDATA() or ()) > 4 and top.getName() == "nmr":
        user = top.getParentFile()
        return parts + [user.getParentFile().getParent(), user.getName()]
    return parts + [top.getPath()]


def reopen(dataset):
    """Make sure of the data set: the user may have opened another one."""
    for _ in range(ATTEMPTS):
        if current() == File(dataset).getCanonicalPath():
            return
        TopCmds.RE(describe(dataset), "y")
    if current() != File(dataset).getCanonicalPath():
        raise CoopError(u"TopSpin does not stay on %s; leave its windows alone during set-up" % dataset)


def spellings(name):
    match = re.match(r"(SPNAM|GPNAM|CPDPRG) ?(\d+)$", name)
    if match:
        return ["%s %s" % match.groups(), "%s%s" % match.groups()]
    return [name]


def read(dataset, name):
    for spelling in spellings(name):
        reopen(dataset)
        try:
            value = text_of(TopCmds.GETPAR(spelling) or "").strip().strip("<>")
        except FAILURES:
            continue
        if value:
            return value
    return u""


def ordinal(name, word):
    choices = ENUMERATIONS.get(name.split()[-1].lower(), "").split()
    choice = {"true": "yes", "false": "no"}.get(word.lower(), word.lower())
    if choice in choices:
        return str(choices.index(choice))
    return word


def agrees(name, wanted, found):
    wanted, found = ordinal(name, wanted.strip("<>")), ordinal(name, found)
    if number(wanted) is None or number(found) is None:
        return wanted == found
    _, relative, absolute = [rule for rule in TOLERANCES if re.match(rule[0], name)][0]
    return abs(number(found) - number(wanted)) <= max(relative * abs(number(wanted)), absolute)


def set_parameters(dataset, pairs):
    """PUTPAR can fail without a word, and one parameter can move another, so all are read back twice."""
    for name, value in pairs:
        for spelling in spellings(name) * ATTEMPTS:
            if number(value) is not None or not agrees(name, value, read(dataset, name)):
                reopen(dataset)
                try:
                    TopCmds.PUTPAR(spelling, value)
                except FAILURES:
                    continue
            if agrees(name, value, read(dataset, name)):
                break
    found = [(name, read(dataset, name), value) for name, value in pairs]
    wrong = [u"%s is '%s', not '%s'" % item for item in found if not agrees(item[0], item[2], item[1])]
    if wrong:
        raise CoopError(u"DO NOT RUN %s before you have set these by hand:\n%s" % (dataset, "\n".join(wrong)))


def recorded(folder, key):
    """A plain value of export.json, which Jython 2.5 has no reader for."""
    match = re.search(r'"%s"\s*:\s*"?([^",}\s]*)' % key, " ".join(read_lines(File(folder, "export.json"))))
    return match and match.group(1) or ""


def powers(pairs):
    """(name, value, level, unit) of each power. The unit is w, db below 1 W, or empty for the dB of TopSpin 2.1."""
    found = []
    for name, value in pairs:
        match = re.match(r"\d?(pl|sp)(w|db|)(\d+)$", name.replace(" ", "").lower())
        if match:
            found.append((name, value, match.group(1) + str(int(match.group(3))), match.group(2)))
    return found


def is_stronger(value, found, unit):
    """By more than 0.05 dB. A data set whose power is off says nothing about the probe."""
    if found is None:
        return False
    if unit == "w":
        return 0 < found * 10 ** 0.005 < value
    return value + 0.05 < found < 120


def power_faults(folder, pairs, template):
    faults = []
    for name, text, level, unit in powers(pairs):
        keys = ("max_power_w", "min_attenuation_db")
        if level in ("pl12", "pl13"):
            keys = ("decoupling_power_w", "decoupling_attenuation_db")
        value, limit = number(text), number(recorded(folder, keys[not unit]))
        if value is None or limit is None or (unit == "w" and value < 0):
            faults.append(u"%s=%s cannot be checked against export.json" % (name, text))
        elif unit == "w" and value > limit * 1.0001 or unit == "db" and 10 ** min(-value / 10, 30) > limit * 1.0001:
            faults.append(u"%s=%s is above the limit of %g W" % (name, text, limit))
        elif not unit and value < limit - 0.006:
            faults.append(u"%s=%s is stronger than the limit of %g dB" % (name, text, limit))
        elif not unit and number(read(template, "SPW 0")) is not None:
            faults.append(u"the powers are in dB for TopSpin 2.1, but this console plays watts")
        elif unit and not read(template, "PLW 1") and read(template, "PL 1"):
            faults.append(u"the powers are in watts, but this console knows only dB; export again with --topspin 2.1")
        elif level in ("pl1", "pl12", "pl13") and is_stronger(value, number(read(template, name)), unit):
            faults.append(u"%s=%s is stronger than the %s of the open data set" % (name, text, read(template, name)))
            faults[-1] += "; export again for this probe, or set it there first if the probe takes it"
    return faults


def program_faults(folder, pairs):
    """A power that the parameters do not set would be the template's, or the program's own."""
    program = find_list(folder, "pp", dict(pairs).get("PULPROG", ""))
    if program is None:
        return []
    code = re.sub(r";.*", "", "\n".join(read_lines(program))).lower()
    if re.search(r'"\s*(pl|sp)(w|db)?\d+\s*=', code):
        return [u"%s computes a power itself, which cannot be checked" % program.getName()]
    given = [power[2] for power in powers(pairs)] + [name.replace(" ", "").lower() for name, _ in pairs]
    levels, lengths = ["pl1"] + re.findall(r"\b(?:pl|sp)\d+\b", code), re.findall(r"\b(p\d+):sp\d", code)
    faults = [u"the program plays %s, whose power is not set" % name for name in levels if name not in given]
    return faults + [u"a shape lasts %s, whose length is not set" % name for name in lengths if name not in given]


def length_faults(folder, pairs):
    """Energy and duty cycle were checked for the lengths as exported."""
    text = " ".join(read_lines(File(folder, "export.json")))
    shapes = re.findall(r'"role": *"(\w+)"[^}]*?"duration_s": *([^,}\s]*)', text)
    longest_s = dict([(role, number(duration) or 0) for role, duration in shapes])
    longest_s["hard"] = 2 * (number(recorded(folder, "hard_90_s")) or 0)
    faults = []
    for name, value in pairs:
        limit_s = longest_s.get(PULSE_ROLES.get(name.replace(" ", "").lower()))
        if limit_s is not None and (number(value) is None or number(value) > limit_s * 1e6 * 1.0001):
            faults.append(u"%s=%s is longer than the export allows; export again" % (name, value))
    return faults


def exported_lists(folder):
    """(source, target) of each pulse program, shape and frequency list."""
    found = []
    for kind, below in LIST_FOLDERS.items():
        for file in File(folder, below).listFiles() or ():
            if file.isFile() and not file.getName().startswith("."):
                found.append((file, File(list_directory(kind), file.getName())))
    return found


def content(file):
    """Without what differs between two exports of one design: line ends, and a shape's date."""
    return re.sub(r"(?m)^##(DATE|TIME)=.*|\r", "", read_bytes(file))


def find_list(folder, kind, name):
    """The file that will be played: the export's, the user's, or a stock one in the folder above."""
    for place in (File(folder, LIST_FOLDERS[kind]), list_directory(kind), list_directory(kind).getParentFile()):
        file = File(place, name.strip("<>"))
        if file.isFile() and file.getName() == name.strip("<>"):
            return file
    return None


def list_faults(folder, pairs):
    faults = []
    for name, value in pairs:
        for kind in [kind for pattern, kind in NAMING if re.match(pattern, name)]:
            if find_list(folder, kind, value) is None:
                faults.append(u"%s (%s) is neither in the export nor on the console" % (value, name))
    for source, target in exported_lists(folder):
        if target.exists() and content(source) != content(target):
            faults.append(u"%s exists and differs from the export's; rename or remove it" % target.getPath())
    return faults


def check(folder, files, template):
    """Refuse, with every reason at once, what must not be set up."""
    if template is None or not agrees("PARMODE", "2D", read(template, "PARMODE")):
        raise CoopError(u"open a 2D data set of this sample first; it serves as the template")
    faults = []
    if not agrees("FnTYPE", "0", read(template, "FnTYPE") or "0"):
        faults.append(u"the open data set uses non-uniform sampling; set FnTYPE to traditional")
    if recorded(folder, "experiment") != "profile" and read(template, "1 NUC1") not in ("", read(template, "NUC1")):
        faults.append(u"the open data set has another nucleus in F1; open a homonuclear one")
    for file in files:
        pairs = read_pairs(file)
        marks = [line for line in read_lines(file) if re.match(r"#\s*placeholder_power\b", line.lower())]
        if marks or recorded(folder, "placeholder_power") != "false":
            faults.append(u"its watts are placeholders; export with --from DATA, or --hard-90 and --hard-power")
        if "PULPROG" not in dict(pairs):
            faults.append(u"%s names no PULPROG" % file.getName())
        for name, wanted in (("NUC1", recorded(folder, "nucleus")), ("NUC2", dict(pairs).get("NUC2", "off"))):
            if wanted != "off" and read(template, name) != wanted:
                faults.append(u"%s is %s in the export but %s here" % (name, wanted, read(template, name)))
        faults += power_faults(folder, pairs, template) + length_faults(folder, pairs)
        faults += program_faults(folder, pairs) + list_faults(folder, pairs)
    if faults:
        raise CoopError(u"this export cannot be set up:\n- " + "\n- ".join(sorted(set(faults))))


def install(source, target):
    partial = File(target.getParentFile(), "." + target.getName() + ".partial")
    try:
        target.getParentFile().mkdirs()
        write_bytes(partial, read_bytes(source))
        written = partial.renameTo(target)
    except FAILURES:
        written = False
    if not written:
        partial.delete()
        raise CoopError(u"cannot write %s. Ask for the right to write there, or have it copied" % target.getPath())


def copy_template(template):
    """Copy to the expno after the highest, and clear the data that WR brings along."""
    parent = File(template).getParentFile()
    expno = max([0] + [int(name) for name in parent.list() if re.match(r"(?!999|9888)\d+$", name)]) + 1
    while File(parent, str(expno)).exists():
        expno += 1
    target = File(parent, str(expno))
    reopen(template)
    TopCmds.WR(describe(target.getPath()), "y")
    if not File(target, "acqu").isFile():
        raise CoopError(u"TopSpin did not create %s" % target.getPath())
    for folder in [target] + list(File(target, "pdata").listFiles() or ()):
        for file in folder.listFiles() or ():
            if re.match(INHERITED, file.getName()):
                file.delete()
    return target.getPath()


def write_f1_mode(dataset, pairs):
    """TopSpin 4.4 has refused FnMODE from a macro, so it goes into the copy's file before that is first opened."""
    file, mode = File(dataset, "acqu2"), ordinal("FnMODE", dict(pairs).get("1 FnMODE", ""))
    if mode.isdigit() and file.canWrite():
        write_bytes(file, re.sub(r"(?m)^(##\$FnMODE=) *\d+", r"\1 " + str(mode), read_bytes(file)))


def parameter_files(folder, reference):
    second = File(folder, "parameters-reference.txt")
    if reference and second.isFile() and recorded(folder, "experiment") != "profile":
        return [File(folder, "parameters.txt"), second]
    return [File(folder, "parameters.txt")]


def run(export, reference=True, template=None):
    """Set up the experiment, and its reference in the next expno. Returns their folders, and opens the first."""
    folder, template = File(text_of(export)), template or current()
    files = parameter_files(folder, reference)
    check(folder, files, template)
    for source, target in exported_lists(folder):
        if not target.exists():
            install(source, target)
    made = []
    for file in files:
        TopCmds.SHOW_STATUS(u"spectro-coop: setting %s" % file.getName())
        made.append(copy_template(template))
        write_f1_mode(made[-1], read_pairs(file))
        set_parameters(made[-1], read_pairs(file))
    reopen(made[0])
    return made


def ask(folder):
    if not File(folder, "parameters.txt").isFile():
        answer = TopCmds.INPUT_DIALOG(TITLE, "Set up an exported experiment", ["Export folder"], [""], [""], ["1"])
        if not answer:
            return
        folder = File(text_of(answer[0]).strip().strip('"'))
    template, files = current(), parameter_files(folder, True)
    check(folder, files, template)
    pairs = read_pairs(files[0])
    lines = [u"Set up %s from %s?" % (dict(pairs)["PULPROG"], template), ""]
    lines += [u"%s = %s" % pair for pair in pairs if re.match(r"(P|PCPD|(PL|SP)(W|dB)?) ?\d", pair[0])]
    for name, value in pairs:
        if name in ("P 1", "PLW 1", "PL 1") and not agrees(name, value, read(template, name)):
            lines.append(u"Check: %s is %s in the open data set." % (name, read(template, name)))
    buttons = (files[1:] and ["With its reference", "Without"] or ["Set up"]) + ["Cancel"]
    choice = TopCmds.SELECT(TITLE, "\n".join(lines), buttons)
    if 0 <= choice < len(buttons) - 1:
        made = run(folder.getPath(), choice == 0, template)
        TopCmds.MSG(u"Ready. Check the receiver gain, then type zg in:\n" + "\n".join(made), TITLE)


def main(arguments):
    folder = File(text_of(arguments[0])).getAbsoluteFile().getParentFile()
    try:
        if not arguments[1:]:
            return ask(folder)
        options = parse_arguments(arguments[1:])
        export, reference = options.pop("export", folder.getPath()), options.pop("reference", "yes")
        if options or reference not in ("yes", "no"):
            raise CoopError(u"the arguments are export=<folder> and reference=yes or no")
        TopCmds.SHOW_STATUS(u"spectro-coop: ready for zg in " + ", ".join(run(export, reference == "yes")))
    except FAILURES:
        TopCmds.ERRMSG(text_of(sys.exc_info()[1]), TITLE)


if __name__ == "__main__":
    main(sys.argv)
