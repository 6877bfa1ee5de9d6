/*
 * Other masters' requests that still wait for their answers. Messages carry no request id, so
 * while one is open, the next answer may be theirs and not ours.
 */
#pragma once

#include "backend/util/base.h"

/* A zeroed one is empty. A key is a point's number, or a robot request's DID. */
struct foreign_requests {
	struct {
		int key;
		int64_t expires;
	} open[16];
};

void foreign_asked(struct foreign_requests *foreign, int key, int64_t now);
void foreign_answered(struct foreign_requests *foreign, int key, int64_t now);
bool foreign_waiting(const struct foreign_requests *foreign, int key, int64_t now);
