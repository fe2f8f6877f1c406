#include "src/zero_pages.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

struct file {
    tephra_ino ino;
    uint64_t additions;
    struct page_run *runs; /* In order, and no two touch. */
    size_t count, capacity;
};

static int compare_files(const void *left, const void *right)
{
    const struct file *a = left, *b = right;
    return (a->ino > b->ino) - (a->ino < b->ino);
}

static struct file *find_file(const struct zero_pages *pages, tephra_ino ino)
{
    struct file *const *found = tfind(&(struct file){.ino = ino}, &pages->files, compare_files);
    return found ? *found : NULL;
}

static struct file *add_file(struct zero_pages *pages, tephra_ino ino)
{
    struct file *file = malloc(sizeof *file);
    if (!file)
        return NULL;
    *file = (struct file){.ino = ino};
    if (tsearch(file, &pages->files, compare_files))
        return file;
    free(file);
    return NULL;
}

static void free_file(void *file)
{
    free(((struct file *)file)->runs);
    free(file);
}

/* The index of the first run whose end is at least `page`. */
static size_t first_reaching(const struct file *file, uint64_t page)
{
    size_t low = 0, high = file->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (file->runs[middle].end < page)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Puts `count` runs in place of those from index `from` up to `to`. The array grows by one at most. */
static int replace(struct file *file, size_t from, size_t to, const struct page_run *runs, size_t count)
{
    const size_t new_count = file->count - (to - from) + count;
    if (new_count > file->capacity) {
        struct page_run *larger = reallocarray(file->runs, 2 * file->capacity + 1, sizeof *larger);
        if (!larger)
            return -ENOMEM;
        file->runs = larger;
        file->capacity = 2 * file->capacity + 1;
    }
    memmove(&file->runs[from + count], &file->runs[to], (file->count - to) * sizeof *runs);
    memcpy(&file->runs[from], runs, count * sizeof *runs);
    file->count = new_count;
    return 0;
}

int zero_pages_add(struct zero_pages *pages, tephra_ino ino, uint64_t page)
{
    struct file *file = find_file(pages, ino);
    if (!file)
        file = add_file(pages, ino);
    if (!file)
        return -ENOMEM;
    file->additions++;
    struct page_run run = {page, page + 1};
    const size_t from = first_reaching(file, run.first);
    size_t to = from;
    for (; to < file->count && file->runs[to].first <= run.end; to++)
        run = (struct page_run){MIN(run.first, file->runs[to].first), MAX(run.end, file->runs[to].end)};
    return replace(file, from, to, &run, 1);
}

uint64_t zero_pages_additions(const struct zero_pages *pages, tephra_ino ino)
{
    const struct file *file = find_file(pages, ino);
    return file ? file->additions : 0;
}

bool zero_pages_may_hide_all(const struct zero_pages *pages, const struct tephra_stat *stat)
{
    return stat->allocated == 0 && stat->size > 0 && zero_pages_additions(pages, stat->ino) > 0;
}

bool zero_pages_next(const struct zero_pages *pages, tephra_ino ino, uint64_t page, struct page_run *run)
{
    const struct file *file = find_file(pages, ino);
    const size_t index = file ? first_reaching(file, page + 1) : 0;
    if (!file || index == file->count)
        return false;
    *run = (struct page_run){MAX(page, file->runs[index].first), file->runs[index].end};
    return true;
}

void zero_pages_remove(struct zero_pages *pages, tephra_ino ino, uint64_t page)
{
    struct file *file = find_file(pages, ino);
    const size_t index = file ? first_reaching(file, page + 1) : 0;
    if (!file || index == file->count || file->runs[index].first > page)
        return;
    const struct page_run run = file->runs[index];
    struct page_run parts[2] = {0};
    size_t count = 0;
    if (run.first < page)
        parts[count++] = (struct page_run){run.first, page};
    if (page + 1 < run.end)
        parts[count++] = (struct page_run){page + 1, run.end};
    (void)replace(file, index, index + 1, parts, count);
}

void zero_pages_forget(struct zero_pages *pages, tephra_ino ino)
{
    struct file *file = find_file(pages, ino);
    if (!file)
        return;
    (void)tdelete(file, &pages->files, compare_files);
    free_file(file);
}

void zero_pages_clear(struct zero_pages *pages)
{
    tdestroy(pages->files, free_file);
    pages->files = NULL;
}
