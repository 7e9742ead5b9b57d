/* What the files of the dnssec commands share. */
#pragma once

#include "call.h"
#include "dnssec/lifecycle.h"

/* The zone that a call names, and its keyring if we sign it. Must not be moved once found. */
struct signed_zone {
    struct stored_zone stored;
    bool has_keyring;
    struct lifecycle lifecycle;
};

enum status dnssec_find(struct call *call, struct signed_zone *zone);

/* The same, but fails for a zone that we do not sign. */
enum status dnssec_find_signed(struct call *call, struct signed_zone *zone);

/* Puts the changed keyring into the draft, with a first share of the work that follows from it.
 * With `taking_over`, another signer's records all give way to ours in that one commit. */
enum status dnssec_commit(struct call *call, struct signed_zone *zone, bool taking_over);

/* Reads the argument "nsec3" over `*nsec3`, if it is given. */
enum status dnssec_read_chain(struct call *call, const struct signed_zone *zone, bool *nsec3);

/* dnssec_status.c */

/* The `observe` of a command that tells how far sweeps have got. */
void dnssec_observe(struct call *call);

/* The `finish` of a change to a zone's keys. The result then says what `dnssec status` does. */
void dnssec_finish(struct call *call, enum status status);

enum status dnssec_status(struct call *call);
enum status dnssec_list_ds(struct call *call);

/* dnssec_keys.c */

enum status dnssec_import(struct call *call);
enum status dnssec_export(struct call *call);
