/* The frames, deltas and zones that the primary sends to a secondary, and the answers that follow.
 */
#include "frames.h"
#include "probe.h"
#include "stage.h"

/* Numbers the frames anew, or any change of size would end the session. */
static void play(struct service *service, struct bytes input)
{
    uint64_t sequence = 0;
    struct buffer renumbered = {0};
    for (struct bytes wire; input_next(&input, &wire);) {
        struct frame frame;
        struct error error;
        if (frame_read(wire, &frame, &error) == STATUS_OK) {
            sequence += frame_cost(frame.body);
            frame_write(frame.kind, sequence, frame.time, frame.body, &renumbered);
            wire = buffer_view(&renumbered);
        }
        link_deliver(UPSTREAM_DOMAIN, (struct curve_key){{0}}, &wire, 1);
    }
    buffer_free(&renumbered);
    probe_store(service, 0);
}

/* A seed whose session broke off early would leave the last frames unexplored, and nobody would
 * see.
 */
static void play_seed(struct service *service, struct bytes input)
{
    play(service, input);
    struct txn txn = txn_read(service->store);
    struct delta_zone change;
    expect(delta_find_staged(journal_get(&txn, journal_head(&txn).commit), &change));
    txn_abort(&txn);
}

void fuzz_one(struct bytes input)
{
    stage_secondary(play, input);
}

void fuzz_seeds(void)
{
    struct buffer seed = {0};
    frames_record(NULL, &seed);
    stage_secondary(play_seed, buffer_view(&seed));
    seed_save(&seed);
}
