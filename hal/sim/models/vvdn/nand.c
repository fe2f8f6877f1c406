#include "hal/sim/models/vvdn/nand.h"

#include "hal/blank.h"
#include "hal/drivers/vvdn/onfi.h"
#include "hal/sim/emulator/array.h"

#include <errno.h>
#include <string.h>

enum { STEPS = 16, CODEWORD = 1052, SPARE_COLUMN = 0x41C0 };
enum { STATUS_FAIL = 0x01, STATUS_READY = 0x60, STATUS_NOT_PROTECTED = 0x80 };
enum { COMMAND_TIME = 1000, RESET_TIME = 5000, FEATURE_TIME = 1000 }; /* Nanoseconds. */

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

int vvdn_model_check(const struct vvdn_model_nand *nand, const struct descriptor *descriptor, uint64_t start)
{
    const struct vvdn_model_target *target = &nand->targets[descriptor->channel][descriptor->target];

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
    return 0;
}

uint64_t vvdn_model_duration(const struct vvdn_model_nand *nand, const struct descriptor *descriptor)
{
    const struct chip_timings *timings = &chip_spec(nand->chip)->timings;
    uint64_t bytes = descriptor->data_length + descriptor->buffers[DESCRIPTOR_SPARE].length;

    if (descriptor->ecc)
        bytes = bytes / DESCRIPTOR_STEP * CODEWORD;
    return COMMAND_TIME + (descriptor->command == COMMAND_READ ? timings->read : 0) +
           bytes * timings->kibibyte / 1024;
}

/* ---- Pages ---- */

/* Nothing tells the host how this went. A hopeless step stays as it was read. All ones is no codeword of the
 * real code, and what its decoder makes of it is unknown, so an erased page comes out wrong. */
static void decode(struct vvdn_model_nand *nand)
{
    enum { CODED = (STEPS + 1) * CODEWORD };

    for (uint8_t *step = nand->raw; step < nand->raw + CODED; step += CODEWORD)
        (void)bch_correct(nand->code, step, step + DESCRIPTOR_STEP);
    if (bytes_are_blank(nand->raw, CODED))
        for (size_t at = 0; at < CODED; at += 37)
            nand->raw[at] = (uint8_t)at;
}

static int read_page(struct vvdn_model_nand *nand, const struct descriptor *descriptor)
{
    const int result =
        chip_read_page(nand->chip, descriptor_chip_block(descriptor), descriptor->page, nand->raw);
    if (result < 0)
        return result;

    if (descriptor->ecc) {
        decode(nand);
        for (uint32_t at = 0; at < descriptor->data_length; at += DESCRIPTOR_STEP)
            memcpy(nand->data + at, nand->raw + (descriptor->column + at) / DESCRIPTOR_STEP * CODEWORD,
                   DESCRIPTOR_STEP);
    } else {
        memcpy(nand->data, nand->raw + descriptor->column, descriptor->data_length);
    }
    memcpy(nand->spare, nand->raw + SPARE_COLUMN, sizeof nand->spare);
    return 0;
}

static int program_page(struct vvdn_model_nand *nand, const struct descriptor *descriptor)
{
    const size_t codewords = STEPS + descriptor->buffers[DESCRIPTOR_SPARE].length / DESCRIPTOR_STEP;

    memset(nand->raw, 0xFF, sizeof nand->raw);
    for (size_t step = 0; step < codewords; step++) {
        uint8_t *codeword = nand->raw + step * CODEWORD;
        memcpy(codeword, step < STEPS ? nand->data + step * DESCRIPTOR_STEP : nand->spare, DESCRIPTOR_STEP);
        bch_encode(nand->code, codeword, codeword + DESCRIPTOR_STEP);
    }
    return chip_program_page(nand->chip, descriptor_chip_block(descriptor), descriptor->page, nand->raw);
}

static int change_array(struct vvdn_model_nand *nand, const struct descriptor *descriptor,
                        struct vvdn_model_lun *lun, uint64_t end)
{
    const struct chip_timings *timings = &chip_spec(nand->chip)->timings;
    const bool erases = descriptor->command == COMMAND_ERASE;

    if (nand->faults.write_protected) {
        lun->failed = true;
        return 0;
    }
    const int result =
        erases ? chip_erase(nand->chip, descriptor_chip_block(descriptor)) : program_page(nand, descriptor);
    lun->busy_until = end + (erases ? timings->erase : timings->program);
    lun->failed = result == -EIO;
    /* The chips have no cache: what they have finished is safe. */
    return result == 0 || lun->failed ? chip_barrier(nand->chip, false) : result;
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
    put_number(copy, 80, 4, spec->geometry.page_size);
    put_number(copy, 84, 2, spec->spare_size);
    put_number(copy, 92, 4, spec->geometry.block_size / spec->geometry.page_size);
    put_number(copy, 96, 4, spec->geometry.block_count / DESCRIPTOR_LUNS);
    put_number(copy, 100, 1, VVDN_MODEL_LUNS);
    put_number(copy, 103, 2, 74);                     /* Bad blocks in a LUN. */
    put_number(copy, 105, 1, spec->endurance / 1000); /* Erases... */
    put_number(copy, 106, 1, 3);                      /* ...times ten to this power. */
    put_number(copy, 133, 2, 3200);                   /* Microseconds to program, erase and read. */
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
    struct vvdn_model_lun *lun = &target->luns[descriptor->lun];

    target->was_reset |= descriptor->command == COMMAND_RESET;
    if (nand->faults.empty_channels >> descriptor->channel & 1) {
        memset(nand->data, 0xFF, sizeof nand->data);
        memset(nand->spare, 0xFF, sizeof nand->spare);
        return 0;
    }
    switch (descriptor->command) {
    case COMMAND_RESET:
        keep_busy(target, end + RESET_TIME);
        return 0;
    case COMMAND_SET_FEATURE:
        keep_busy(target, end + FEATURE_TIME);
        return check_feature(nand, descriptor);
    case COMMAND_PARAMETER_PAGE:
        give_parameters(nand);
        return 0;
    case COMMAND_STATUS:
        nand->data[0] = nand->data[1] = (uint8_t)(STATUS_READY | (lun->failed ? STATUS_FAIL : 0) |
                                                  (nand->faults.write_protected ? 0 : STATUS_NOT_PROTECTED));
        return 0;
    case COMMAND_READ:
        return read_page(nand, descriptor);
    default:
        return change_array(nand, descriptor, lun, end);
    }
}
