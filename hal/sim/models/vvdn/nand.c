#include "hal/sim/models/vvdn/nand.h"

#include "hal/blank.h"
#include "hal/drivers/vvdn/onfi.h"
#include "hal/sim/emulator/array.h"
#include "hal/sim/models/vvdn/timing.h"

#include <errno.h>
#include <string.h>

enum { STEPS = 16, CODEWORD = DESCRIPTOR_CODEWORD, SPARE_COLUMN = 0x41C0 };
enum { STATUS_FAIL = 0x01, STATUS_READY = 0x60, STATUS_NOT_PROTECTED = 0x80 };
enum { RESET_TIME = 5000, FEATURE_TIME = 1000 }; /* Nanoseconds. */

/* ---- Time ---- */

static uint64_t later(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
}

static uint64_t target_ready_time(const struct vvdn_model_target *target)
{
    return later(target->luns[0].busy_until, target->luns[1].busy_until);
}

uint64_t vvdn_model_ready_time(const struct vvdn_model_nand *nand, unsigned channel)
{
    if (nand->faults.stuck_channels >> channel & 1)
        return UINT64_MAX;
    return later(target_ready_time(&nand->targets[channel][0]),
                 target_ready_time(&nand->targets[channel][1]));
}

static bool is_other_half(const struct vvdn_model_nand *nand, const struct descriptor *first,
                          const struct descriptor *second)
{
    if (nand->faults.pairs_only_neighbours && first->block / 2 != second->block / 2)
        return false;
    return second->command == COMMAND_PROGRAM && !second->multi_plane && second->target == first->target &&
           second->lun == first->lun && second->block % 2 != first->block % 2 && second->page == first->page;
}

int vvdn_model_check(const struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t start)
{
    const struct vvdn_model_target *target = &nand->targets[descriptor->channel][descriptor->target];
    const struct vvdn_model_loaded *loaded = &nand->loaded[descriptor->channel];

    if (descriptor->command == COMMAND_RESET)
        return start < target_ready_time(target)
                   ? chip_violation(nand->chip, "VVDN: a reset aborted what a busy chip was doing")
                   : 0;
    if (!target->was_reset)
        return chip_violation(nand->chip, "VVDN: command %#x came before the chip's reset",
                              descriptor->command);
    if (start < target->luns[descriptor->lun].busy_until)
        return chip_violation(nand->chip, "VVDN: command %#x went to a busy LUN without waiting for R/B#",
                              descriptor->command);
    if (loaded->waiting && !is_other_half(nand, &loaded->descriptor, descriptor))
        return chip_violation(nand->chip,
                              "VVDN: a multi-plane program must end at once, with the same page of "
                              "the LUN's other plane");
    return 0;
}

/* ---- Pages ---- */

/* Nothing tells the host how this went. A hopeless step stays as it was read. All ones is no codeword of the
 * real code, and what its decoder makes of it is unknown, so an erased page comes out wrong. */
static void decode(struct vvdn_model_nand *nand, uint32_t column, uint8_t *bytes, uint32_t length)
{
    for (uint32_t at = 0; at < length; at += DESCRIPTOR_STEP) {
        uint8_t *step = nand->raw + (column + at) / DESCRIPTOR_STEP * CODEWORD;
        (void)bch_correct(nand->code, step, step + DESCRIPTOR_STEP);
        memcpy(bytes + at, step, DESCRIPTOR_STEP);
    }
    if (bytes_are_blank(nand->raw, (STEPS + 1) * CODEWORD))
        for (size_t at = 0; at < length; at += 37)
            bytes[at] = (uint8_t)at;
}

/* One read of the array. With the ECC on, a column counts data bytes only. */
static int sense(struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint32_t column,
                 uint8_t *bytes, uint32_t length)
{
    if (length == 0)
        return 0;
    const int result =
        chip_read_page(nand->chip, descriptor_chip_block(descriptor), descriptor->page, nand->raw);
    if (result < 0)
        return result;
    if (descriptor->ecc)
        decode(nand, column, bytes, length);
    else
        memcpy(bytes, nand->raw + column, length);
    return 0;
}

static int read_page(struct vvdn_model_nand *nand, const struct descriptor *descriptor)
{
    const int result = sense(nand, descriptor, descriptor->column, nand->data, descriptor->data_length);
    return result < 0 ? result
                      : sense(nand, descriptor, descriptor->ecc ? DESCRIPTOR_MOST_DATA : SPARE_COLUMN,
                              nand->spare, descriptor->buffers[DESCRIPTOR_SPARE].length);
}

static void encode(const struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint8_t *raw)
{
    const size_t codewords = STEPS + descriptor->buffers[DESCRIPTOR_SPARE].length / DESCRIPTOR_STEP;

    for (size_t step = 0; step < codewords; step++) {
        uint8_t *codeword = raw + step * CODEWORD;
        memcpy(codeword, step < STEPS ? nand->data + step * DESCRIPTOR_STEP : nand->spare, DESCRIPTOR_STEP);
        bch_encode(nand->code, codeword, codeword + DESCRIPTOR_STEP);
    }
    memset(raw + codewords * CODEWORD, 0xFF, VVDN_MODEL_RAW_PAGE - codewords * CODEWORD);
}

/* Programs `raw`, or for an erase ignores it. */
static int change_array(struct vvdn_model_nand *nand, const struct descriptor *descriptor, const uint8_t *raw,
                        uint64_t end)
{
    struct vvdn_model_lun *lun =
        &nand->targets[descriptor->channel][descriptor->target].luns[descriptor->lun];
    bool *failed = &lun->failed[descriptor->block % 2];
    const uint32_t block = descriptor_chip_block(descriptor);

    if (nand->faults.write_protected) {
        *failed = true;
        return 0;
    }
    const int result = descriptor->command == COMMAND_ERASE
                           ? chip_erase(nand->chip, block)
                           : chip_program_page(nand->chip, block, descriptor->page, raw);
    lun->busy_until = end + vvdn_model_array_time(chip_spec(nand->chip), descriptor);
    *failed = result == -EIO;
    /* The chips have no cache: what they have finished is safe. */
    return result == 0 || *failed ? chip_barrier(nand->chip, false) : result;
}

static int program_page(struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t end)
{
    struct vvdn_model_loaded *loaded = &nand->loaded[descriptor->channel];
    const bool ends_a_pair = loaded->waiting;

    loaded->waiting = descriptor->multi_plane;
    if (descriptor->multi_plane) {
        loaded->descriptor = *descriptor;
        encode(nand, descriptor, loaded->raw);
        return 0;
    }
    encode(nand, descriptor, nand->raw);
    const int result = ends_a_pair ? change_array(nand, &loaded->descriptor, loaded->raw, end) : 0;
    return result < 0 ? result : change_array(nand, descriptor, nand->raw, end);
}

/* ---- The chip's registers ---- */

static void put_number(uint8_t *copy, size_t at, size_t size, uint32_t value)
{
    for (size_t i = 0; i < size; i++)
        copy[at + i] = (uint8_t)(value >> 8 * i);
}

/* The limits are guesses: we have not seen Micron's datasheet. */
static void give_parameters(struct vvdn_model_nand *nand)
{
    static const char names[32] = "MICRON      MT29F512G08CKCCB    ";
    const struct chip_spec *spec = chip_spec(nand->chip);
    uint8_t copy[ONFI_PAGE_SIZE] = {'O', 'N', 'F', 'I'};

    memcpy(copy + 32, names, sizeof names);
    put_number(copy, 6, 2, 1 << 1 | 1 << 3); /* LUNs that work at once, and multi-plane programs. */
    put_number(copy, 80, 4, spec->geometry.page_size);
    put_number(copy, 84, 2, spec->spare_size);
    put_number(copy, 92, 4, spec->geometry.block_size / spec->geometry.page_size);
    put_number(copy, 96, 4, spec->geometry.block_count / DESCRIPTOR_LUNS);
    put_number(copy, 100, 1, VVDN_MODEL_LUNS);
    put_number(copy, 103, 2, 74);                     /* Bad blocks in a LUN. */
    put_number(copy, 105, 1, spec->endurance / 1000); /* Erases... */
    put_number(copy, 106, 1, 3);                      /* ...times ten to this power. */
    put_number(copy, 114, 1, nand->faults.pairs_only_neighbours ? 0 : 1 << 1);
    put_number(copy, 133, 2, 3200); /* Microseconds to program, erase and read. */
    put_number(copy, 135, 2, 12000);
    put_number(copy, 137, 2, 115);
    put_number(copy, 254, 2, onfi_crc(copy));

    for (size_t i = 0; i < ONFI_COPIES; i++) {
        memcpy(nand->data + i * sizeof copy, copy, sizeof copy);
        nand->data[i * sizeof copy + 96] ^= (uint8_t)(nand->faults.damaged_parameters >> i & 1);
    }
}

/* The FPGA snoops on the timing mode, to follow it. */
static int check_feature(const struct vvdn_model_nand *nand, const struct descriptor *descriptor)
{
    const uint8_t mode = nand->data[0];

    if (descriptor->page == 0x01 && mode != 0x00 && mode != 0x05 && mode >> 4 != 2)
        return chip_violation(nand->chip, "VVDN: the FPGA does not know timing mode %#x", mode);
    return 0;
}

static void keep_busy(struct vvdn_model_target *target, uint64_t until)
{
    for (size_t lun = 0; lun < VVDN_MODEL_LUNS; lun++)
        target->luns[lun] = (struct vvdn_model_lun){.busy_until = until};
}

int vvdn_model_execute(struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t end)
{
    struct vvdn_model_target *target = &nand->targets[descriptor->channel][descriptor->target];
    const struct vvdn_model_lun *lun = &target->luns[descriptor->lun];

    target->was_reset |= descriptor->command == COMMAND_RESET;
    if (nand->faults.empty_channels >> descriptor->channel & 1) {
        memset(nand->data, 0xFF, sizeof nand->data);
        memset(nand->spare, 0xFF, sizeof nand->spare);
        return 0;
    }
    switch (descriptor->command) {
    case COMMAND_RESET:
        keep_busy(target, end + RESET_TIME);
        nand->loaded[descriptor->channel].waiting = false;
        return 0;
    case COMMAND_SET_FEATURE:
        keep_busy(target, end + FEATURE_TIME);
        return check_feature(nand, descriptor);
    case COMMAND_PARAMETER_PAGE:
        give_parameters(nand);
        return 0;
    case COMMAND_STATUS:
        nand->data[0] = nand->data[1] =
            (uint8_t)(STATUS_READY | (lun->failed[descriptor->block % 2] ? STATUS_FAIL : 0) |
                      (nand->faults.write_protected ? 0 : STATUS_NOT_PROTECTED));
        return 0;
    case COMMAND_READ:
        return read_page(nand, descriptor);
    case COMMAND_PROGRAM:
        return program_page(nand, descriptor, end);
    default:
        return change_array(nand, descriptor, NULL, end);
    }
}
