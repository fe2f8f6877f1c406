#include "hal/sim/models/vvdn/descriptor.h"

enum { TO_HOST = 1 << 0, NO_DATA = 1 << 1, ECC_OFF = 1 << 2, WAIT_FIRST = 1 << 21, MULTI_PLANE = 1 << 22 };
enum { FEATURE_LENGTH = 4, STATUS_LENGTH = 2, PARAMETERS_LENGTH = 768 };

static const struct form {
    enum descriptor_command command;
    uint32_t flags;  /* Of TO_HOST, NO_DATA and ECC_OFF. */
    uint32_t length; /* Of the data, except in a read. */
} forms[] = {
    {COMMAND_RESET, NO_DATA | ECC_OFF, 0},
    {COMMAND_ERASE, NO_DATA | ECC_OFF, 0},
    {COMMAND_SET_FEATURE, ECC_OFF, FEATURE_LENGTH},
    {COMMAND_PROGRAM, 0, DESCRIPTOR_MOST_DATA},
    {COMMAND_PARAMETER_PAGE, TO_HOST | ECC_OFF, PARAMETERS_LENGTH},
    {COMMAND_STATUS, TO_HOST | ECC_OFF, STATUS_LENGTH},
    {COMMAND_READ, TO_HOST, 0},
    {COMMAND_READ, TO_HOST | ECC_OFF, 0},
};

static const struct form *form_of(uint32_t control)
{
    for (const struct form *form = forms; form < forms + sizeof forms / sizeof *forms; form++)
        if ((control >> 3 & 0x3F) == form->command &&
            (control & (TO_HOST | NO_DATA | ECC_OFF)) == form->flags)
            return form;
    return NULL;
}

static void decode_buffers(const uint32_t words[DESCRIPTOR_WORDS], struct descriptor *descriptor)
{
    for (unsigned i = 0; i < DESCRIPTOR_SPARE; i++) {
        descriptor->buffers[i].address = (uint64_t)words[3 + 2 * i] << 32 | words[2 + 2 * i];
        descriptor->buffers[i].length = words[10 + i / 2] >> i % 2 * 16 & 0xFFFF;
        descriptor->data_length += descriptor->buffers[i].length;
    }
    descriptor->buffers[DESCRIPTOR_SPARE].address = (uint64_t)(words[13] & 0xFFFFF) << 32 | words[12];
    descriptor->buffers[DESCRIPTOR_SPARE].length = words[13] >> 20;
}

/* Each of these returns what is wrong, or NULL. */

static const char *fault_in_address(const struct chip_spec *spec, const uint32_t words[DESCRIPTOR_WORDS],
                                    const struct descriptor *descriptor)
{
    if (words[0] >> 22 != 0 || (words[1] & ~UINT32_C(0x2000FFFF)) != 0 || words[14] != 0)
        return "a target above 1, or a reserved bit";
    if (descriptor->block >= spec->geometry.block_count / DESCRIPTOR_LUNS)
        return "a block past the end of its LUN";
    if (descriptor->command == COMMAND_ERASE && descriptor->page != 0)
        return "an erase that names a page";
    if (descriptor->command != COMMAND_READ && descriptor->column != 0)
        return "a column outside a read";
    return NULL;
}

static const char *fault_in_read(const struct chip_spec *spec, const struct descriptor *descriptor)
{
    const uint32_t end = descriptor->column + descriptor->data_length;

    if (descriptor->data_length > DESCRIPTOR_MOST_DATA)
        return "over 16384 bytes of data";
    if (descriptor->data_length + descriptor->buffers[DESCRIPTOR_SPARE].length == 0)
        return "a read of nothing";
    if (!descriptor->ecc)
        return (descriptor->column | end) % 2 != 0 || end > spec->geometry.page_size + spec->spare_size
                   ? "a raw read that is odd, or runs past the page"
                   : NULL;
    return (descriptor->column | end) % DESCRIPTOR_STEP != 0 || end > DESCRIPTOR_MOST_DATA + DESCRIPTOR_STEP
               ? "an ECC read that is not of whole steps, which hangs the channel"
               : NULL;
}

static const char *fault_in_buffers(const struct form *form, const struct descriptor *descriptor)
{
    const uint32_t spare_length = descriptor->buffers[DESCRIPTOR_SPARE].length;
    const bool moves_page = form->command == COMMAND_READ || form->command == COMMAND_PROGRAM;

    for (unsigned i = 0; i < DESCRIPTOR_BUFFERS; i++)
        if (descriptor->buffers[i].length > 0 && descriptor->buffers[i].address % 4 != 0)
            return "a buffer that is not aligned to 4 bytes";
    if (spare_length != 0 && (!moves_page || spare_length != DESCRIPTOR_STEP))
        return "a spare length that is neither 0 nor a page's 1024";
    if (form->command != COMMAND_READ && descriptor->data_length != form->length)
        return "the wrong length for its command";
    return NULL;
}

int descriptor_decode(struct chip *chip, unsigned channel, const uint32_t words[DESCRIPTOR_WORDS],
                      struct descriptor *descriptor)
{
    const uint32_t control = words[15];
    const struct form *form = form_of(control);

    if (!form || (control & MULTI_PLANE && form->command != COMMAND_PROGRAM))
        return chip_violation(chip, "VVDN: descriptor %#x has a command or flags that do not work", control);
    *descriptor = (struct descriptor){.command = form->command,
                                      .channel = channel,
                                      .target = words[1] >> 29 & 1,
                                      .lun = words[0] >> 21 & 1,
                                      .block = words[0] >> 9 & 0xFFF,
                                      .page = words[0] & 0x1FF,
                                      .column = words[1] & 0xFFFF,
                                      .to_host = control & TO_HOST,
                                      .ecc = !(control & ECC_OFF),
                                      .waits = control & WAIT_FIRST,
                                      .multi_plane = control & MULTI_PLANE};
    decode_buffers(words, descriptor);

    const char *fault = fault_in_address(chip_spec(chip), words, descriptor);
    if (!fault)
        fault = fault_in_buffers(form, descriptor);
    if (!fault && form->command == COMMAND_READ)
        fault = fault_in_read(chip_spec(chip), descriptor);
    return fault ? chip_violation(chip, "VVDN: descriptor %#x has %s", control, fault) : 0;
}

uint32_t descriptor_chip_block(const struct descriptor *descriptor)
{
    return descriptor->block * DESCRIPTOR_LUNS + descriptor->lun * 16 + descriptor->target * 8 +
           descriptor->channel;
}
