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
    char last_type;         /* Of the last rule, or 0... */
    struct node *last_node; /* ...and what it named. */
};

struct line {
    char text[LONGEST_LINE + 1];
    const char *fields[FIELD_COUNT + 1];
    size_t field_count; /* More than FIELD_COUNT means too many. */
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
    for (const char *field; line->field_count <= FIELD_COUNT && (field = strsep(&rest, BLANKS));) {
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

static int parse_numbers(const struct line *line, struct rule *rule, struct tephra_error *error)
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
    /* The other tools stop reading at the first dash, and so lose the count without a word. */
    for (enum field field = MAJOR; rule->count > 0 && strchr("cbp", rule->type) && field < COUNT; field++)
        if (!is_given(line, field))
            return fail(error, -EINVAL, "with a count, the %s must be a number", numbers[field].name);
    return 0;
}

static int parse_owner(const struct tree *tree, enum account_kind kind, const char *name, uint32_t *id,
                       struct tephra_error *error)
{
    if (account_find(tree, kind, name, id))
        return 0;
    return fail(error, -ENOENT, "%s '%s' is neither a number nor in the image's %s",
                kind == ACCOUNT_USER ? "user" : "group", name, account_file(kind));
}

static int parse_rule(const struct tree *tree, const struct line *line, struct rule *rule,
                      struct tephra_error *error)
{
    if (line->field_count <= GROUP || line->field_count > FIELD_COUNT)
        return fail(error, -EINVAL,
                    "expected 'path type mode user group major minor start increment count', "
                    "parted by spaces or tabs");
    const char *type = line->fields[TYPE], *mode = line->fields[MODE];
    *rule = (struct rule){.path = line->fields[PATH], .type = *type, .mode = RULE_KEEP_MODE};
    if (type[1] || !strchr(RULE_TYPES, *type))
        return fail(error, -EINVAL, "type '%s' is not one of f, F, d, r, c, b and p", type);
    bool keeps_mode = strcmp(mode, "-1") == 0 && strchr("fFdr", *type);
    if (!keeps_mode && !digits_parse(mode, 8, ALLPERMS, &rule->mode))
        return fail(error, -EINVAL, "mode '%s' is not octal up to 7777, or -1 for types f, F, d and r", mode);
    if (parse_owner(tree, ACCOUNT_USER, line->fields[USER], &rule->uid, error) < 0 ||
        parse_owner(tree, ACCOUNT_GROUP, line->fields[GROUP], &rule->gid, error) < 0)
        return -ENOENT;
    return parse_numbers(line, rule, error);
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
    int result = parse_rule(table->tree, line, &rule, error);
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
    struct table table = {.tree = tree, .dialect = dialect};
    struct tephra_error error = {""};
    struct line line;
    uint64_t number = 1;
    int result;
    while ((result = read_line(file, &line, &error)) > 0 && (result = apply_line(&table, &line, &error)) == 0)
        number++;
    if (result < 0)
        complain("%s: line %" PRIu64 ": %.*s%s%s", path, number, TREE_PATH_MAX,
                 line.field_count ? line.fields[PATH] : "", line.field_count ? ": " : "", error.text);
    else if (!table.last_type)
        complain("warning: %s has no entries", path);
    (void)fclose(file);
    return result;
}
