/* The queue of a chip that is opened directly. Blocks are numbered as its flash interface does.
 *
 * Each lane works through its operations in steps: a read, an erase, or a page of a program. A step changes
 * the cells when it ends. The lanes go on while modelled time passes, whoever passes it. */
#ifndef HAL_SIM_EMULATOR_LANES_H
#define HAL_SIM_EMULATOR_LANES_H

#include "hal/sim/emulator/chip.h"

struct lanes;

/* The chip outlives them. NULL: out of memory. */
struct lanes *lanes_open(struct chip *chip);
void lanes_close(struct lanes *lanes);

struct tephra_queue *lanes_queue(struct lanes *lanes);

/* Each of the six calls begins with this, which brings the lanes up to the present. Returns whether any of
 * them still has work. */
bool lanes_catch_up(struct lanes *lanes);

/* A read, program or erase that passes the operations on other blocks. */
int lanes_run(struct lanes *lanes, enum tephra_operation_type type, uint32_t block, uint32_t offset,
              const void *data, uint32_t length);

/* Waits until the operations on a block have finished. */
void lanes_await_block(struct lanes *lanes, uint32_t block);

/* Call after one of the six calls has changed a block: the next barrier covers all that came before it. */
void lanes_note_change(struct lanes *lanes, uint32_t block);

/* As chip_barrier, but what has not been reaped may still be lost. */
int lanes_barrier(struct lanes *lanes, bool sync_file);

#endif
