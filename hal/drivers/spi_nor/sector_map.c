#include "hal/drivers/spi_nor/sector_map.h"

#include <errno.h>
#include <sys/param.h>

/* The table starts with questions of two dwords, each of which gives a bit of a layout's number. Then comes
 * each layout: a dword with its number, and one for each region. */
enum { IS_LAST = 1 << 0, IS_LAYOUT = 1 << 1 };
enum { ADDRESS_NONE, ADDRESS_THREE, ADDRESS_FOUR, ADDRESS_AS_MODE };
enum { LATENCY_AS_SET = 0xF, USUAL_LATENCY = 8, REGION_UNIT = 256, MOST_QUESTIONS = 8 };
enum { ANY_LAYOUT = 1 << MOST_QUESTIONS };

/* ---- Which layout ---- */

/* Returns false if this bus or this chip cannot be asked. */
static bool word_question(const struct spi_nor_part *part, const uint32_t question[2],
                          struct spi_header *header)
{
    const unsigned mode = part->traits & SPI_NOR_ANY_REGISTER      ? part->register_address_size
                          : part->addressing == SPI_NOR_FOUR_BYTES ? 4
                                                                   : 3;
    const unsigned sizes[] = {
        [ADDRESS_NONE] = 0, [ADDRESS_THREE] = 3, [ADDRESS_FOUR] = 4, [ADDRESS_AS_MODE] = mode};
    const unsigned address_size = sizes[question[0] >> 22 & 3];
    unsigned latency = question[0] >> 16 & 0xF;
    if (latency == LATENCY_AS_SET)
        latency = part->traits & SPI_NOR_SEMPER ? 0 : USUAL_LATENCY;
    *header = spi_addressed((uint8_t)(question[0] >> 8), question[1], address_size, latency / 8);
    return mode != 0 && latency % 8 == 0 && (address_size != 3 || question[1] < SPI_NOR_THREE_BYTE_REACH);
}

/* Returns the layout's number, ANY_LAYOUT, or the bus's error. */
static int ask_for_layout(struct spi_bus *bus, const struct spi_nor_part *part, const uint32_t *questions,
                          uint32_t count)
{
    int number = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t *question = questions + 2 * i;
        struct spi_header header;
        if (i == MOST_QUESTIONS || !word_question(part, question, &header))
            return ANY_LAYOUT;
        const int answer = spi_query(bus, header);
        if (answer < 0)
            return answer;
        number = 2 * number + (((uint32_t)answer & question[0] >> 24) != 0);
    }
    /* A Semper of one die numbers its layouts 1 and 3 otherwise than its three answers do. */
    if (part->traits & SPI_NOR_SEMPER && count == 3 && (number == 1 || number == 3))
        return ANY_LAYOUT;
    return part->traits & SPI_NOR_ODD_MAPS_ONLY ? number | 1 : number;
}

/* A layout that does not add up to the chip is left out. */
static int add_layout(const uint32_t *regions, uint32_t count, struct spi_nor_part *part)
{
    uint64_t end = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t start = end;
        end += ((regions[i] >> 8) + UINT64_C(1)) * REGION_UNIT;
        if (part->region_count + i < SPI_NOR_MOST_REGIONS)
            part->regions[part->region_count + i] = (struct spi_nor_region){start, end, regions[i] & 0xF};
    }
    if (end != part->size)
        return 0;
    part->region_count += count;
    return part->region_count > SPI_NOR_MOST_REGIONS ? -EMEDIUMTYPE : 0;
}

static int add_layouts(const uint32_t *layouts, uint32_t length, int number, struct spi_nor_part *part)
{
    int result = 0;
    for (uint32_t at = 0, count; at < length && result == 0; at += 1 + count) {
        count = (layouts[at] >> 16 & 0xFF) + 1;
        if (count < length - at && (number == ANY_LAYOUT || number == (int)(layouts[at] >> 8 & 0xFF)))
            result = add_layout(layouts + at + 1, count, part);
        if (layouts[at] & IS_LAST)
            break;
    }
    return result;
}

/* One opcode may be listed with two sizes, of which a setting chooses one. With no map to tell which, taking
 * the smaller could erase a neighbour, while taking the larger at worst fails the read-back. */
static void drop_doubtful_erases(struct spi_nor_part *part)
{
    for (struct spi_nor_erase *one = part->erases; one < part->erases + SPI_NOR_ERASE_TYPES; one++)
        for (const struct spi_nor_erase *other = part->erases; other < part->erases + SPI_NOR_ERASE_TYPES;
             other++)
            if (other->opcode == one->opcode && other->size > one->size)
                one->size = 0;
}

int sector_map_decode(struct spi_bus *bus, const uint32_t *table, uint32_t length, struct spi_nor_part *part)
{
    uint32_t first = 0;
    while (first + 2 <= length && !(table[first] & IS_LAYOUT))
        first += 2;
    const int number = ask_for_layout(bus, part, table, first / 2);
    int result = number < 0 ? number : add_layouts(table + first, length - first, number, part);
    if (result == 0 && part->region_count == 0)
        result = add_layouts(table + first, length - first, ANY_LAYOUT, part);
    if (part->region_count == 0)
        drop_doubtful_erases(part);
    return result;
}

/* ---- Blocks ---- */

static bool overlaps(const struct spi_nor_region *region, uint64_t start, uint64_t end)
{
    return region->start < end && start < region->end;
}

/* The region's largest erase that stays within a block, or SPI_NOR_ERASE_TYPES for none. */
static size_t best_erase(const struct spi_nor_part *part, uint8_t types, uint32_t block_size)
{
    size_t best = SPI_NOR_ERASE_TYPES;
    uint32_t best_size = 0;
    for (size_t type = 0; type < SPI_NOR_ERASE_TYPES; type++) {
        const uint32_t size = part->erases[type].size;
        if (types >> type & 1 && size > best_size && size <= block_size) {
            best = type;
            best_size = size;
        }
    }
    return best;
}

bool sector_map_allows(const struct spi_nor_part *part, size_t type, uint64_t start, uint64_t end)
{
    bool is_used = part->region_count == 0;
    for (const struct spi_nor_region *region = part->regions; region < part->regions + part->region_count;
         region++) {
        if (!overlaps(region, start, end))
            continue;
        const size_t best = best_erase(part, region->types, part->erases[type].size);
        if (best == SPI_NOR_ERASE_TYPES)
            return false;
        is_used |= best == type;
    }
    return is_used && part->erases[type].size > 0;
}

/* Where several layouts are possible, the chip gets the erases of each, and ignores a small one that it has
 * no sector for. The large one goes to the highest start, which no layout's parameter sectors cover. */
bool sector_map_needs(const struct spi_nor_part *part, uint32_t block_size, size_t type, uint32_t sector,
                      uint32_t *address)
{
    bool is_needed = part->region_count == 0 && best_erase(part, UINT8_MAX, block_size) == type;
    *address = sector;
    for (const struct spi_nor_region *region = part->regions; region < part->regions + part->region_count;
         region++) {
        if (overlaps(region, sector, (uint64_t)sector + part->erases[type].size) &&
            best_erase(part, region->types, block_size) == type) {
            is_needed = true;
            *address = MAX(*address, (uint32_t)region->start);
        }
    }
    return is_needed;
}
