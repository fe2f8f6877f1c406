#include "fs/check/ledger.h"

static int append(struct ledger *ledger, const struct tephra_problem *problem, struct key key, bool remains)
{
    const size_t text_size = strlen(problem->text) + 1,
                 path_size = problem->path ? strlen(problem->path) + 1 : 0;
    struct ledger_line line = {
        .text = host_allocate(ledger->host, text_size + path_size), .key = key, .remains = remains};
    if (!line.text)
        return -ENOMEM;
    memcpy(line.text, problem->text, text_size);
    if (problem->path)
        line.path = memcpy(line.text + text_size, problem->path, path_size);
    const int status = list_add(ledger->host, &ledger->lines, &line);
    if (status < 0)
        host_release(ledger->host, line.text);
    return status;
}

static struct ledger_line *find_same(const struct ledger *ledger, const struct tephra_problem *problem)
{
    for (size_t i = 0; i < ledger->earlier; i++) {
        struct ledger_line *line = &ledger->lines.items[i];
        if (strcmp(line->text, problem->text) == 0 &&
            (line->path && problem->path ? strcmp(line->path, problem->path) == 0
                                         : line->path == problem->path))
            return line;
    }
    return NULL;
}

static bool follows_from_earlier(const struct ledger *ledger, const struct finding *finding)
{
    if (ledger->earlier > 0 && (fault_is_harmless(finding->fault) || finding->fault == FAULT_NAME_OF_DAMAGED))
        return true;
    for (size_t i = 0; i < ledger->earlier && !fault_is_of_entry(finding->fault); i++)
        if (ledger->lines.items[i].key.object == finding->key.object)
            return true;
    return false;
}

int ledger_add(struct ledger *ledger, const struct tephra_problem *problem, const struct finding *finding)
{
    if (find_same(ledger, problem) || (finding && follows_from_earlier(ledger, finding)))
        return 0;
    return append(ledger, problem, finding ? finding->key : KEY_FIRST, false);
}

int ledger_add_remaining(struct ledger *ledger, const struct tephra_problem *problem)
{
    struct ledger_line *line = find_same(ledger, problem);
    if (!line)
        return append(ledger, problem, KEY_FIRST, true);
    line->remains = true;
    return 0;
}

void ledger_destroy(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->lines.count; i++)
        host_release(ledger->host, ledger->lines.items[i].text);
    host_release(ledger->host, ledger->lines.items);
}
