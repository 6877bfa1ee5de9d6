/* Where a protocol names people, so that they can be left out of what is handed on. */
#pragma once

#include "backend/core/driver.h"

/* A driver adds one with REGISTER(personal_data, name). Each list of keys ends with NULL. */
struct personal_def {
	const struct kind *kind;       /* of the device whose frames they are */
	int code;		       /* of those frames, which are JSON */
	const char *const *frame_keys; /* in any case */
	const char *const *state_keys; /* in what its observers keep */
};

/* Appends the payload without the names. False, adding nothing, for a frame that holds none. */
bool personal_mask_frame(struct buffer *out, const struct frame *frame);
/* Takes the names out of a line of a capture's state, and returns whether it had any. */
bool personal_mask_state(cJSON *line);
