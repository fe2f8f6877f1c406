#include "tests/support/model.h"

#include "tests/support/heap.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* Makes room for one element at `index` of an array of `count`. */
static void *open_gap(void *array, size_t count, size_t index, size_t size)
{
    uint8_t *grown = heap_resize(array, (count + 1) * size);
    memmove(grown + (index + 1) * size, grown + index * size, (count - index) * size);
    return grown;
}

static void close_gap(void *array, size_t count, size_t index, size_t size)
{
    uint8_t *gap = (uint8_t *)array + index * size;
    memmove(gap, gap + size, (count - index - 1) * size);
}

static size_t item_position(const struct model_table *table, const char *name)
{
    size_t index = 0;
    while (index < table->count && strcmp(table->items[index].name, name) < 0)
        index++;
    return index;
}

const struct model_item *model_table_find(const struct model_table *table, const char *name)
{
    size_t index = item_position(table, name);
    return index < table->count && strcmp(table->items[index].name, name) == 0 ? &table->items[index] : NULL;
}

void model_table_put(struct model_table *table, const char *name, uint64_t value)
{
    size_t index = item_position(table, name);
    if (!model_table_find(table, name)) {
        table->items = open_gap(table->items, table->count++, index, sizeof(struct model_item));
        snprintf(table->items[index].name, sizeof table->items[index].name, "%s", name);
    }
    table->items[index].value = value;
}

void model_table_remove(struct model_table *table, const char *name)
{
    close_gap(table->items, table->count, item_position(table, name), sizeof(struct model_item));
    table->count--;
}

uint64_t model_digest(const void *bytes, size_t length)
{
    return (uint64_t)length << 32 | crc32_z(0, bytes, length);
}

static struct model_file *duplicate(const struct model_file *file)
{
    struct model_file *copy = heap_copy(file, sizeof *file);
    copy->data = heap_copy(file->data, (size_t)file->stat.size);
    copy->entries.items = heap_copy(file->entries.items, file->entries.count * sizeof(struct model_item));
    copy->xattrs.items = heap_copy(file->xattrs.items, file->xattrs.count * sizeof(struct model_item));
    copy->sharers = 1;
    return copy;
}

static void let_go(struct model_file *file)
{
    if (--file->sharers > 0)
        return;
    free(file->data);
    free(file->entries.items);
    free(file->xattrs.items);
    free(file);
}

struct model model_copy(const struct model *model)
{
    struct model copy = *model;
    copy.files = heap_copy(model->files, model->count * sizeof(struct model_file *));
    for (size_t i = 0; i < model->count; i++)
        model->files[i]->sharers++;
    copy.timeline.count = 0;
    model_take_timeline(&copy, model);
    return copy;
}

void model_add_snapshot(struct model *model, const char *name, struct tephra_time now)
{
    if (model->timeline.count == MODEL_SNAPSHOTS_MAX)
        abort();
    struct model_snapshot snapshot = {.id = -1, .created = now, .sharers = 1};
    snprintf(snapshot.name, sizeof snapshot.name, "%s", name);
    snapshot.tree = model_copy(&(struct model){.files = model->files, .count = model->count});
    model->timeline.snapshots[model->timeline.count++] = heap_copy(&snapshot, sizeof snapshot);
}

void model_remove_snapshot(struct model *model, size_t index)
{
    struct model_snapshot *snapshot = model->timeline.snapshots[index];
    close_gap(model->timeline.snapshots, model->timeline.count--, index, sizeof(struct model_snapshot *));
    if (--snapshot->sharers > 0)
        return;
    model_free(&snapshot->tree);
    free(snapshot);
}

void model_take_timeline(struct model *model, const struct model *other)
{
    while (model->timeline.count > 0)
        model_remove_snapshot(model, model->timeline.count - 1);
    model->timeline = other->timeline;
    for (size_t i = 0; i < model->timeline.count; i++)
        model->timeline.snapshots[i]->sharers++;
}

void model_free(struct model *model)
{
    for (size_t i = 0; i < model->count; i++)
        let_go(model->files[i]);
    free(model->files);
    model_take_timeline(model, &(struct model){0});
    *model = (struct model){0};
}

static size_t file_position(const struct model *model, tephra_ino ino)
{
    size_t low = 0, high = model->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (model->files[middle]->stat.ino < ino)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct model_file *model_find(const struct model *model, tephra_ino ino)
{
    size_t index = file_position(model, ino);
    return index < model->count && model->files[index]->stat.ino == ino ? model->files[index] : NULL;
}

tephra_ino model_lookup(const struct model *model, const struct place *place)
{
    const struct model_file *directory = model_find(model, place->directory);
    const struct model_item *entry = directory ? model_table_find(&directory->entries, place->name) : NULL;
    return entry ? entry->value : 0;
}

struct model_file *model_edit(struct model *model, tephra_ino ino)
{
    size_t index = file_position(model, ino);
    if (!model_find(model, ino)) {
        model->files = open_gap(model->files, model->count++, index, sizeof(struct model_file *));
        model->files[index] = duplicate(&(struct model_file){.stat.ino = ino});
        if (ino > model->highest_ino)
            model->highest_ino = ino;
    } else if (model->files[index]->sharers > 1) {
        model->files[index]->sharers--;
        model->files[index] = duplicate(model->files[index]);
    }
    return model->files[index];
}

void model_remove(struct model *model, tephra_ino ino)
{
    size_t index = file_position(model, ino);
    let_go(model->files[index]);
    close_gap(model->files, model->count--, index, sizeof(struct model_file *));
}
