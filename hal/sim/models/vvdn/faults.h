/* The faults of the modelled VVDN card, which a test may set at any time. */
#ifndef HAL_SIM_MODELS_VVDN_FAULTS_H
#define HAL_SIM_MODELS_VVDN_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

/* What can differ or go wrong in the card, as opposed to its cells. All zero is a sound one. */
struct vvdn_faults {
    bool unplugged;
    bool write_protected;
    bool pairs_only_neighbours; /* The chips take two planes at once only in blocks 2n and 2n + 1, and say so.
                                 */
    uint32_t other_version;     /* What the FPGA reports instead of 03.05.00. */
    unsigned stuck_channels;    /* A bit for each: R/B# stays low. */
    unsigned empty_channels;    /* A bit for each: no chip answers. */
    unsigned lost_buffers; /* A bit for each data pointer, then the spare's: its DMA times out, in 1.07 s. */
    unsigned damaged_parameters; /* A bit for each copy of the parameter page. */
};

#endif
