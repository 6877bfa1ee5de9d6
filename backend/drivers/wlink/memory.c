/* What the observer of a card has learnt. */
#include "backend/core/memo.h"
#include "backend/drivers/wlink/wlink.h"

static void keep_card(struct memo *memo)
{
	struct wlink *wlink = memo->device->state;

	/* A request that logs in may hold a digest of the password. */
	if (memo->device->link->state == LINK_UP)
		memo_object(memo, "open_request", &wlink->open_request);
	memo_time(memo, "request_sent", &wlink->asked);
	MEMO_NUMBER(memo, "type", wlink->type, TYPE_UNKNOWN, TYPE_OTHER);
	memo_text(memo, "type_name", wlink->type_name, sizeof wlink->type_name);
	memo_time(memo, "identified", &wlink->identified);
	memo_time(memo, "rated", &wlink->rated);
	memo_flag(memo, "three_phase_input", &wlink->shape.three_phase_input);
	memo_flag(memo, "three_phase_output", &wlink->shape.three_phase_output);
	memo_flag(memo, "runtime_in_seconds", &wlink->shape.runtime_in_seconds);
	memo_flag(memo, "has_status", &wlink->has_status);
	memo_flag(memo, "ups_lost", &wlink->ups_lost);
	MEMO_NUMBER(memo, "status", wlink->status, 0, UINT32_MAX);
}

static const struct memory card_memory = { "wlink", keep_card };
REGISTER(memories, card_memory);
