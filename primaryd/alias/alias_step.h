/* The alias step of a commit. It expands the ANAMEs and BNAMEs that the draft has changed, from the
 * draft's zones and the stored lookups. Nothing but the draft changes until the step is accepted.
 *
 * On the main thread it also finds the targets that depend on the change, and their owners follow
 * in the same commit if they are few. The rest follow in commits of their own (aliases.h). */
#pragma once

#include "aliases.h"

struct alias_step {
    struct draft *draft;
    struct aliases *aliases; /* NULL off the main thread. */
    struct config_list deny;
    struct zone_locks locks; /* Needed only with `aliases`. */

    /* The targets that the draft bears on. */
    struct map by_name;
    struct step_target **targets;
    size_t count;
};

/* Takes note of the operator's changes, while deleted zones are still in the store. */
void alias_step_note(struct alias_step *step);

/* Expands, and lists the targets in the draft. */
void alias_step_expand(struct alias_step *step);

/* Tells the targets, once the draft is in the batch. */
void alias_step_accept(struct alias_step *step);

void alias_step_free(struct alias_step *step);

/* Enters a node of a staged change among the owners, as in struct stage_options. */
void alias_note_staged_node(void *batch, const struct stored_zone *zone,
                            const struct delta_node *node);
