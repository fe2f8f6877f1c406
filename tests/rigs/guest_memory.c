#include "tests/rigs/guest_memory.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define ROOT_TABLE_REGISTER 0xFED90020
#define POINTER_MASK UINT64_C(0x000FFFFFFFFFF000)

enum { CONTEXT_ENTRY_SIZE = 16, FUNCTIONS_PER_SLOT = 8, PAGE_BITS = 12, LEVEL_BITS = 9 };
enum { PRESENT = 0x01, READABLE = 0x01, WRITABLE = 0x02, LARGE_PAGE = 0x80, ADDRESS_WIDTH = 0x07 };

void guest_memory_map(struct guest_memory *memory, const struct ram_layout *layout, const int *files,
                      size_t count)
{
    for (size_t i = 0; i < memory->region_count; i++)
        munmap(memory->regions[i], memory->layout.size[i]);
    memory->layout = *layout;
    memory->region_count = count;
    for (size_t i = 0; i < count; i++) {
        memory->regions[i] = mmap(NULL, layout->size[i], PROT_READ | PROT_WRITE, MAP_SHARED, files[i],
                                  (off_t)layout->file_offset[i]);
        if (memory->regions[i] == MAP_FAILED)
            err(EXIT_FAILURE, "cannot map the guest's RAM");
    }
}

static uint8_t *locate(const struct guest_memory *memory, uint64_t address)
{
    for (size_t i = 0; i < memory->region_count; i++)
        if (address - memory->layout.address[i] < memory->layout.size[i])
            return memory->regions[i] + (address - memory->layout.address[i]);
    return NULL;
}

/* An entry outside RAM reads as absent. */
static uint64_t read_entry(const struct guest_memory *memory, uint64_t table, uint64_t offset)
{
    const uint8_t *bytes = locate(memory, (table & POINTER_MASK) + offset);
    uint64_t entry = 0;
    if (bytes)
        memcpy(&entry, bytes, sizeof entry);
    return entry;
}

uint8_t *guest_memory_translate(struct guest_memory *memory, uint64_t bus_address, bool is_write)
{
    const uint64_t root = read_entry(memory, qemu_read(memory->qemu, ROOT_TABLE_REGISTER, 8), 0);
    const uint64_t context_at = (uint64_t)memory->slot * FUNCTIONS_PER_SLOT * CONTEXT_ENTRY_SIZE;
    uint64_t entry = read_entry(memory, root, context_at);
    const unsigned levels = 2 + (read_entry(memory, root, context_at + sizeof entry) & ADDRESS_WIDTH);
    unsigned shift = PAGE_BITS + levels * LEVEL_BITS;
    if (!(root & entry & PRESENT) || shift >= 64 || bus_address >> shift != 0)
        return NULL;

    do {
        shift -= LEVEL_BITS;
        entry = read_entry(memory, entry, (bus_address >> shift) % (1u << LEVEL_BITS) * sizeof entry);
        if (!(entry & (is_write ? WRITABLE : READABLE)))
            return NULL;
    } while (shift > PAGE_BITS && !(entry & LARGE_PAGE));
    return locate(memory, (entry & POINTER_MASK) + bus_address % (UINT64_C(1) << shift));
}
