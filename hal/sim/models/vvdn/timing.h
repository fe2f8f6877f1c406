/* How long the modelled VVDN card takes, in nanoseconds. docs/hardware/vvdn.md says where each figure is
 * from.
 */
#ifndef HAL_SIM_MODELS_VVDN_TIMING_H
#define HAL_SIM_MODELS_VVDN_TIMING_H

#include "hal/sim/models/vvdn/descriptor.h"

/* When a descriptor that begins at `start` lets go of its engine, if the channel's R/B# goes high at `ready`.
 */
uint64_t vvdn_model_end_time(const struct chip_spec *spec, const struct descriptor *descriptor,
                             uint64_t start, uint64_t ready);

/* How long the LUN stays busy after the descriptor of a program or an erase. */
uint64_t vvdn_model_array_time(const struct chip_spec *spec, const struct descriptor *descriptor);

#endif
