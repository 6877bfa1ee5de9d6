/* What a write will do, in the words of its confirmation and of the journal. The core's own. */
#pragma once

#include "backend/core/guard.h"

/* Copies it into the request, with the defaults filled in and the tables' warnings added. */
void change_note(struct request *request, const struct change *change);
/* Appends its line of a confirmation. The old value is the one of this moment; the new one stays.
 */
void change_describe(struct buffer *out, const struct request *request, bool with_ages);
/* Brings request->before up to date, once the user has answered. */
void change_settle(struct request *request);
