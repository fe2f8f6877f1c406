#include "tools/mkfs/table.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "hal/error.h"
#include "tools/common/program.h"
#include "tools/mkfs/accounts.h"
#include "tools/mkfs/capability.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define BLANKS " \t\v\f"

enum field { PATH, TYPE, MODE, USER, GROUP, MAJOR, MINOR, START, INCREMENT, COUNT, FIELD_COUNT };

enum { LONGEST_LINE = 2 * TREE_PATH_MAX };

struct table {
    struct tree *tree;
    enum dialect dialect;
    const char *path;
    uint64_t line_number;
    char last_type;         /* Of the last rule, or 0... */
    struct node *last_node; /* ...and what it named. */
};

struct line {
    char text[LONGEST_LINE + 1];
    const char *fields[FIELD_COUNT]; /* Like makedevs, it reads no further. */
    size_t field_count;
};

/* A line ends with LF, CRLF or CR. Returns 1, or 0 at the end of the file. */
static int read_line(FILE *file, struct line *line, struct tephra_error *error)
{
    size_t length = 0;
    int byte;
    line->field_count = 0;
    while ((byte = getc(file)) != EOF && byte != '\n' && byte != '\r') {
        if (byte == '\0')
            return fail(error, -EINVAL, "this is not plain text; save the table as ASCII or UTF-8");
        if (length == LONGEST_LINE)
            return fail(error, -EINVAL, "a line may have at most %d bytes", LONGEST_LINE);
        line->text[length++] = (char)byte;
    }
    if (byte == '\r' && (byte = getc(file)) != '\n')
        (void)ungetc(byte, file);
    if (ferror(file))
        return fail(error, -EIO, "%s", strerror(errno));
    line->text[length] = '\0';
    return length > 0 || !feof(file);
}

static void split(struct line *line)
{
    /* Tables are often joined with cat, so any line may begin with the mark. */
    size_t mark = strlen(BYTE_ORDER_MARK);
    char *rest = line->text + (strncmp(line->text, BYTE_ORDER_MARK, mark) == 0 ? mark : 0);
    for (const char *field; line->field_count < FIELD_COUNT && (field = strsep(&rest, BLANKS));) {
        if (*field == '#')
            break;
        if (*field)
            line->fields[line->field_count++] = field;
    }
}

static bool is_given(const struct line *line, enum field field)
{
    return field < line->field_count && strcmp(line->fields[field], "-") != 0;
}

static int parse_numbers(const struct line *line, enum dialect dialect, struct rule *rule,
                         struct tephra_error *error)
{
    const struct {
        const char *name;
        uint32_t most, *value;
    } numbers[FIELD_COUNT] = {
        [MAJOR] = {"major", (1 << 12) - 1, &rule->major},
        [MINOR] = {"minor", (1 << 20) - 1, &rule->minor},
        [START] = {"start", INT32_MAX, &rule->start},
        [INCREMENT] = {"increment", (1 << 20) - 1, &rule->increment},
        [COUNT] = {"count", 1 << 16, &rule->count},
    };
    for (enum field field = MAJOR; field <= COUNT; field++)
        if (is_given(line, field) &&
            !digits_parse(line->fields[field], 10, numbers[field].most, numbers[field].value))
            return fail(error, -EINVAL, "%s '%s' is not '-' or a decimal number up to %" PRIu32,
                        numbers[field].name, line->fields[field], numbers[field].most);

    if (strchr("cb", rule->type) && !(is_given(line, MAJOR) && is_given(line, MINOR)))
        return fail(error, -EINVAL, "a device needs a major and a minor number");
    /* makedevs stops reading at the first dash, and so loses the count without a word. */
    for (enum field field = MAJOR; rule->count > 0 && field < COUNT; field++) {
        if (is_given(line, field))
            continue;
        if (dialect == DIALECT_UNKNOWN)
            return fail(
                error, -EINVAL,
                "with a count, the %s must be a number; --dialect would make one node, as makedevs does",
                numbers[field].name);
        rule_warn(rule, rule->path, "a count after a dash is not read, so this makes one node");
        rule->count = 0;
    }
    return 0;
}

static int parse_owner(const struct tree *tree, enum account_kind kind, const char *name, uint32_t *id,
                       struct tephra_error *error)
{
    *id = RULE_KEEP;
    if (strcmp(name, "-1") == 0 || strcmp(name, "4294967295") == 0 || account_find(tree, kind, name, id))
        return 0;
    return fail(error, -ENOENT, "%s '%s' is not a number, -1 or a name in the image's %s",
                kind == ACCOUNT_USER ? "user" : "group", name, account_file(kind));
}

/* A mode may have the bits of its type before it, as stat prints them. */
static bool parse_mode(const char *text, struct rule *rule)
{
    static const uint32_t type_bits[] = {['f'] = S_IFREG, ['F'] = S_IFREG, ['d'] = S_IFDIR, ['r'] = S_IFDIR,
                                         ['c'] = S_IFCHR, ['b'] = S_IFBLK, ['p'] = S_IFIFO};
    rule->mode = RULE_KEEP;
    if (strcmp(text, "-1") == 0)
        return strchr("fFdr", rule->type) != NULL;
    if (!digits_parse(text, 8, S_IFMT | ALLPERMS, &rule->mode))
        return false;
    const uint32_t type = rule->mode & S_IFMT;
    rule->mode &= ALLPERMS;
    return type == 0 || type == type_bits[(unsigned char)rule->type];
}

static int parse_rule(const struct table *table, const struct line *line, struct rule *rule,
                      struct tephra_error *error)
{
    if (line->field_count <= GROUP)
        return fail(error, -EINVAL,
                    "expected 'path type mode user group major minor start increment count', "
                    "parted by spaces or tabs");
    const char *type = line->fields[TYPE], *mode = line->fields[MODE];
    *rule = (struct rule){
        .table = table->path, .line = table->line_number, .path = line->fields[PATH], .type = *type};
    if (type[1] || !strchr(RULE_TYPES, *type))
        return fail(error, -EINVAL, "type '%s' is not one of f, F, d, r, c, b and p", type);
    if (!parse_mode(mode, rule))
        return fail(error, -EINVAL, "mode '%s' is not octal up to 7777, or -1 for types f, F, d and r", mode);
    if (parse_owner(table->tree, ACCOUNT_USER, line->fields[USER], &rule->uid, error) < 0 ||
        parse_owner(table->tree, ACCOUNT_GROUP, line->fields[GROUP], &rule->gid, error) < 0)
        return -ENOENT;
    return strchr("cbp", *type) ? parse_numbers(line, table->dialect, rule, error) : 0;
}

static int apply_capability(const struct table *table, const struct line *line, struct tephra_error *error)
{
    if (line->field_count != 2)
        return fail(error, -EINVAL, "expected one capability, such as cap_net_raw+ep");
    if (table->last_type == 'F' && !table->last_node)
        return 0;
    if (!table->last_node || !S_ISREG(table->last_node->mode))
        return fail(error, -EINVAL, "it must follow the line of a regular file");
    return capability_apply(table->last_node, line->fields[1], error);
}

static int apply_line(struct table *table, struct line *line, struct tephra_error *error)
{
    split(line);
    if (line->field_count == 0)
        return 0;
    if (strcmp(line->fields[0], "|xattr") == 0)
        return apply_capability(table, line, error);

    struct rule rule;
    int result = parse_rule(table, line, &rule, error);
    if (result < 0)
        return result;
    table->last_type = rule.type;
    return rule_apply(table->tree, &rule, table->dialect, &table->last_node, error);
}

int table_apply(struct tree *tree, const char *path, enum dialect dialect)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        complain("%s: %s", path, strerror(errno));
        return -ENOENT;
    }
    struct table table = {.tree = tree, .dialect = dialect, .path = path, .line_number = 1};
    struct tephra_error error = {""};
    struct line line;
    int result;
    while ((result = read_line(file, &line, &error)) > 0 && (result = apply_line(&table, &line, &error)) == 0)
        table.line_number++;
    if (result < 0)
        complain("%s: line %" PRIu64 ": %.*s%s%s", path, table.line_number, TREE_PATH_MAX,
                 line.field_count ? line.fields[PATH] : "", line.field_count ? ": " : "", error.text);
    else if (!table.last_type)
        complain("warning: %s has no entries", path);
    (void)fclose(file);
    return result;
}
