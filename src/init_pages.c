#include "src/init_pages.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "src/errand.h"
#include "src/proc.h"

struct mapping {
    off_t start, end;
    bool is_private;
    dev_t device;
};

/* A line of maps begins "START-END MODE OFFSET MAJOR:MINOR", with its numbers in hex. */
static bool parse_mapping(char *line, struct mapping *mapping)
{
    enum { START, END, MODE, OFFSET, MAJOR, MINOR, FIELDS };
    unsigned long long numbers[FIELDS];
    for (int field = 0; field < FIELDS; field++) {
        const char *word = strsep(&line, field == START ? "-" : " :");
        if (!word)
            return false;
        if (field == MODE)
            mapping->is_private = strchr(word, 'p') != NULL;
        numbers[field] = strtoull(word, NULL, 16);
    }
    mapping->start = (off_t)numbers[START];
    mapping->end = (off_t)numbers[END];
    mapping->device = makedev((unsigned)numbers[MAJOR], (unsigned)numbers[MINOR]);
    return true;
}

/* A read through its memory also maps the page there, where it is the last to be evicted. */
static void touch_pages(int proc, const struct mapping *mapping)
{
    const int memory = openat(proc, "1/mem", O_RDONLY | O_CLOEXEC);
    if (memory < 0)
        return;
    const long page_size = sysconf(_SC_PAGESIZE);
    char byte;
    for (off_t address = mapping->start; address < mapping->end; address += page_size)
        if (pread(memory, &byte, 1, address) < 0)
            break;
    (void)close(memory);
}

/* Programs and libraries are private mappings. A shared one is data, and may be of any size. */
static void load_mappings(const void *context)
{
    const struct attachment *attachment = context;
    FILE *maps = proc_read(attachment->proc, "1/maps");
    if (!maps)
        return;
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, maps) > 0;) {
        struct mapping mapping = {0};
        if (parse_mapping(line, &mapping) && mapping.is_private && mapping.device == attachment->device)
            touch_pages(attachment->proc, &mapping);
    }
    free(line);
    (void)fclose(maps);
}

int init_pages_load(const struct attachment *attachment)
{
    return attachment->is_listed ? errand_run(load_mappings, attachment, attachment->proc, -1) : 0;
}
