/* What the observer of a board has learnt. */
#include "backend/core/memo.h"
#include "backend/drivers/relay/board.h"

static void keep_timer(struct memo *memo, struct relay_timer *timer)
{
	MEMO_NUMBER(memo, "channel", timer->channel, 0, UINT16_MAX);
	MEMO_NUMBER(memo, "options", timer->options, 0, UINT8_MAX);
	MEMO_NUMBER(memo, "cycle", timer->cycle, 0, UINT8_MAX);
	memo_bytes(memo, "start", timer->start, sizeof timer->start);
	memo_bytes(memo, "end", timer->end, sizeof timer->end);
	MEMO_NUMBER(memo, "on", timer->on, 0, UINT32_MAX);
	MEMO_NUMBER(memo, "period", timer->period, 0, UINT32_MAX);
}

/* The timers come one to a frame, so a reading may be half-way. */
static void keep_reading(struct memo *memo, struct relay_schedule *reading)
{
	cJSON *array = memo_array(memo, "reading");
	struct memo part = *memo;

	if (memo->restoring)
		reading->count = MIN(cJSON_GetArraySize(array), RELAY_TIMERS_MAX);
	for (int i = 0; i < reading->count; i++) {
		if (!memo->restoring)
			cJSON_AddItemToArray(array, cJSON_CreateObject());
		part.json = cJSON_GetArrayItem(array, i);
		keep_timer(&part, &reading->timers[i]);
	}
}

static void keep_board(struct memo *memo)
{
	struct board *board = memo->device->state;

	MEMO_NUMBER(memo, "output_count", board->counts[RELAY_OUTPUT], 0, RELAY_CHANNELS);
	MEMO_NUMBER(memo, "input_count", board->counts[RELAY_INPUT], 0, RELAY_CHANNELS);
	MEMO_NUMBER(memo, "outputs", board->outputs, 0, UINT32_MAX);
	MEMO_NUMBER(memo, "rules_known", board->rules_known, 0, UINT32_MAX);
	if (board->rules_known)
		memo_bytes(memo, "input_rules", (uint8_t *)board->rules, sizeof board->rules);
	memo_flag(memo, "reports_success", &board->reports_success);
	MEMO_NUMBER(memo, "last_sent", board->last_sent, -1, RELAY_COMMANDS - 1);
	MEMO_NUMBER(memo, "timers_due", board->timers_due, -1, UINT16_MAX);
	if (board->timers_due >= 0)
		keep_reading(memo, &board->reading);

	uint8_t lacks[RELAY_COMMANDS];

	for (size_t i = 0; i < RELAY_COMMANDS; i++)
		lacks[i] = board->lacks[i];
	memo_bytes(memo, "lacks", lacks, sizeof lacks);
	for (size_t i = 0; i < RELAY_COMMANDS; i++)
		board->lacks[i] = lacks[i];
}

static const struct memory board_memory = { "relay", keep_board };
static const struct memory page_memory = { "relay-http", keep_board };
REGISTER(memories, board_memory);
REGISTER(memories, page_memory);
