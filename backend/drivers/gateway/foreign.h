/*
 * Other masters' requests that still wait for their answers. Messages carry no request id, so
 * while one is open, the next answer may be theirs and not ours.
 */
#pragma once

#include "backend/util/base.h"

/* A zeroed one is empty. A key is a point's number, or a robot request's DID. */
struct rivals {
	struct {
		int key;
		int64_t expires;
	} open[16];
};

void rivals_asked(struct rivals *rivals, int key, int64_t now);
void rivals_answered(struct rivals *rivals, int key, int64_t now);
bool rivals_waiting(const struct rivals *rivals, int key, int64_t now);
