# Draws counts.tsv as SVG: a panel for each chip and a row for each phase, with every file system's cost as a
# multiple of the target's, on a logarithmic scale.

BEGIN {
    FS = "\t"
    LABELS = 125; PLOT = 330; GAP = 25; TOP = 105; ROW = 22
    LEAST = 0.25; MOST = 32
    series_count = split("4 5 6 7 9", column, " ")
    split("JFFS2 UBIFS YAFFS2 littlefs tephrafs", series, " ")
    split("#0072b2 #009e73 #e69f00 #cc79a7 #000000", colour, " ")
}

function escaped(words) {
    gsub(/&/, "\\&amp;", words); gsub(/</, "\\&lt;", words)
    return words
}

function text(x, y, words, style) {
    return sprintf("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, style, escaped(words))
}

function line(x1, y1, x2, y2, stroke) {
    return sprintf("<path d='M%.1f %.1fL%.1f %.1f' stroke='%s'/>\n", x1, y1, x2, y2, stroke)
}

# Peers are hollow and differ in shape, so that they can be told apart without colour and where they overlap.
function mark(kind, x, y,    shapes) {
    if (kind == series_count)
        return sprintf("<circle cx='%.1f' cy='%.1f' r='3.5'/>\n", x, y)
    split("m-5 -5h10v10h-10z|m0 -7l7 7l-7 7l-7 -7z|m0 -7l7 12h-14z|m0 7l7 -12h-14z", shapes, "|")
    return sprintf("<path d='M%.1f %.1f%s' fill='none' stroke='%s' stroke-width='1.6'/>\n", x, y, shapes[kind],
                   colour[kind])
}

function left_of(panel) {
    return (panel - 1) * (LABELS + PLOT + GAP) + LABELS
}

function x_of(panel, ratio) {
    ratio = ratio < LEAST ? LEAST : ratio > MOST ? MOST : ratio
    return left_of(panel) + PLOT * log(ratio / LEAST) / log(MOST / LEAST)
}

function tick(ratio) {
    return ratio == 1 ? "target" : (ratio == LEAST ? "≤" : ratio == MOST ? "≥" : "") ratio "×"
}

function axes(panel,    ratio, bottom, drawing) {
    bottom = TOP + ROW * (rows[panel] - 0.5)
    drawing = text(left_of(panel), TOP - 22, chips[panel], "font-weight='bold'")
    for (ratio = LEAST; ratio <= MOST; ratio *= 2) {
        drawing = drawing line(x_of(panel, ratio), TOP - ROW / 2, x_of(panel, ratio), bottom, ratio == 1 ? "#555" : "#ddd")
        drawing = drawing text(x_of(panel, ratio), bottom + 16, tick(ratio), "text-anchor='middle'")
    }
    return drawing
}

NR > 1 {
    if ($1 != chips[panels])
        chips[++panels] = $1
    y = TOP + ROW * rows[panels]++
    if (y > lowest)
        lowest = y
    guides = guides line(left_of(panels), y, left_of(panels) + PLOT, y, "#eee")
    marks = marks text(left_of(panels) - 12, y + 4, $2, "text-anchor='end'")
    for (kind = 1; kind <= series_count; kind++) {
        count = $(column[kind])
        if (count != "-")
            marks = marks mark(kind, x_of(panels, $2 == "capacity" ? $8 / count : count / $8), y)
    }
}

END {
    width = left_of(panels > 1 ? panels : 2) + PLOT + GAP
    height = lowest + 45
    printf "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d'", width, height, width, height
    print " font-family='sans-serif' font-size='12'>\n<rect width='100%' height='100%' fill='white'/>"
    printf "%s", text(15, 24, "Flash operations, as a multiple of the target: further left is better", "font-size='15' font-weight='bold'")
    for (kind = 1; kind <= series_count; kind++)
        printf "%s%s", mark(kind, 90 * kind - 68, 48), text(90 * kind - 55, 52, series[kind])
    printf "%s", text(480, 52, "No mark: no figure. Capacity is shown inverted. UBIFS is without fastmap.", "fill='#555'")
    for (panel = 1; panel <= panels; panel++)
        guides = guides axes(panel)
    print guides marks "</svg>"
}
