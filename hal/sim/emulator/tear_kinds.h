/* What a cut leaves of the program or erase in progress. The values are stored in the chip's file. */
#ifndef HAL_SIM_EMULATOR_TEAR_KINDS_H
#define HAL_SIM_EMULATOR_TEAR_KINDS_H

enum chip_tear {
    CHIP_TEAR_RANDOM,       /* Any of the others, by the seed. */
    CHIP_TEAR_NOTHING,      /* It had not begun. */
    CHIP_TEAR_ALL,          /* It had finished. */
    CHIP_TEAR_PART,         /* A leading part is done. */
    CHIP_TEAR_NOISE,        /* Random bytes, which pass the ECC. */
    CHIP_TEAR_ECC_ERROR,    /* More wrong bits than the ECC corrects. */
    CHIP_TEAR_HEADER,       /* The first bytes are intact, over noise. */
    CHIP_TEAR_UNSTABLE,     /* Each read finds it done, not begun or garbled. */
    CHIP_TEAR_READS_ONCE,   /* The first read finds it done, later ones garbled. */
    CHIP_TEAR_FADES,        /* Done until the power-up after it is first read, then garbled. */
    CHIP_TEAR_VANISHES,     /* Likewise done, then not begun. */
    CHIP_TEAR_EMERGES,      /* Likewise not begun, then done. */
    CHIP_TEAR_LOOKS_ERASED, /* Reads as erased, and must not be programmed. */
    CHIP_TEAR_COUNT
};

#endif
