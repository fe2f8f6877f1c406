# Reads layers.txt, and then the paths of the files to check, one to a line. See check-includes.

function complain(where, sentence) {
    print where ": " sentence
    failed = 1
}

function begins(path, prefix) {
    return index(path, prefix) == 1
}

function exists(path,    line, result) {
    if (!(path in known_to_exist)) {
        result = (getline line <("./" path))
        close("./" path)
        known_to_exist[path] = result >= 0
    }
    return known_to_exist[path]
}

function layer_of(path,    name, longest) {
    for (name in row)
        if (begins(path, name) && length(name) > length(longest))
            longest = name
    return longest
}

function module_of(path) {
    sub(/\.[ch]$/, "", path)
    return path
}

function check_system_header(path, where, header,    area) {
    for (area in system_user)
        if (begins(path, area) && !begins(path, system_user[area]) && !(path in public))
            complain(where, "includes <" header ">, but within " area " only " system_user[area] \
                " includes system headers")
}

function check_layers(path, where, header,    from, to, wall) {
    for (wall = 1; wall <= walls; wall++)
        if (begins(path, wall_from[wall]) && begins(header, wall_to[wall]) && !((wall, header) in gate))
            return complain(where, "includes " header " through the wall between " wall_from[wall] " and " \
                wall_to[wall])
    from = layer_of(path)
    to = layer_of(header)
    if (to == "")
        complain(where, "includes " header ", which is in no layer")
    else if (from != to && row[to] <= row[from] && !(header in public))
        complain(where, "includes " header ", but " to " is not below " from)
}

function add_edge(from, to, where) {
    if (from == to || (from, to) in edge_place)
        return
    edge_place[from, to] = where
    edge[from, ++edges[from]] = to
}

function check_include(path, where, header, is_quoted) {
    if (header !~ /(^|\/)\.*\// && exists(header)) {
        check_layers(path, where, header)
        add_edge(module_of(path), module_of(header), where)
    } else if (is_quoted) {
        complain(where, "includes " header ", which is no plain path from the top of the tree")
    } else {
        check_system_header(path, where, header)
    }
}

function check_file(path,    line, number, words) {
    if (layer_of(path) == "")
        return complain(path, "is in no layer")
    modules[++module_count] = module_of(path)
    while ((getline line <path) > 0) {
        number++
        if (line ~ /^[ \t]*#[ \t]*include[ \t]*["<]/ && split(line, words, /["<>]/))
            check_include(path, path ":" number, words[2], line ~ /^[^<]*"/)
    }
    close(path)
}

# The trail holds the modules from the start of the search down to the current one, at `depth`.
function report_cycle(first, depth,    i, next_module) {
    complain(trail[first], "is in a cycle of modules")
    for (i = first; i <= depth; i++) {
        next_module = trail[i < depth ? i + 1 : first]
        print "    " edge_place[trail[i], next_module] " includes " next_module
    }
}

function search(module, depth,    i, other) {
    visited[module] = 1
    trail[depth] = module
    depth_on_trail[module] = depth
    for (i = 1; i <= edges[module]; i++) {
        other = edge[module, i]
        if (other in depth_on_trail)
            report_cycle(depth_on_trail[other], depth)
        else if (!(other in visited))
            search(other, depth + 1)
    }
    delete depth_on_trail[module]
}

NF == 0 || /^#/ { next }
NR != FNR { check_file($0); next }

$1 == "layer" { for (field = 2; field <= NF; field++) row[$field] = FNR; next }
$1 == "public" { for (field = 2; field <= NF; field++) public[$field] = 1; next }
$1 == "system" { system_user[$2] = $3; next }
$1 == "wall" {
    wall_from[++walls] = $2
    wall_to[walls] = $3
    for (field = 4; field <= NF; field++) gate[walls, $field] = 1
    next
}
{ complain(FILENAME ":" FNR, "'" $1 "' is no kind of rule") }

END {
    for (start = 1; start <= module_count; start++)
        if (!(modules[start] in visited))
            search(modules[start], 1)
    exit failed
}
