/* What the observer of a box has learnt. */
#include "backend/core/memo.h"
#include "backend/drivers/fbox/box.h"
#include "backend/util/limits.h"

static void keep_names(struct memo *memo, const char *key, struct names *names)
{
	cJSON *array = memo_array(memo, key);
	const cJSON *saved;

	if (!memo->restoring) {
		LIST_EACH (&names->list, const char, name)
			cJSON_AddItemToArray(array, cJSON_CreateString(name));
		return;
	}
	cJSON_ArrayForEach (saved, array) {
		if (!cJSON_IsString(saved) || map_get(&names->index, saved->valuestring) ||
		    names->list.count >= LIMIT_DEVICE_POINTS)
			continue;
		char *name = xstrdup(saved->valuestring);

		list_add(&names->list, name);
		map_put(&names->index, name, name);
	}
}

static void keep_box(struct memo *memo)
{
	struct box *box = memo->device->state;

	if (!box->fixed_encoding)
		MEMO_NUMBER(memo, "encoding", box->encoding, PAYLOAD_ASCII, PAYLOAD_GBK);
	memo_flag(memo, "flat", &box->flat);
	memo_flag(memo, "stamped", &box->stamped);
	memo_flag(memo, "data_full", &box->data_full);
	memo_time(memo, "paused_at", &box->paused_at);
	memo_text(memo, "order_id", box->order.id.text, sizeof box->order.id.text);
	memo_time(memo, "order_time", &box->order.time);
	memo_flag(memo, "order_pauses", &box->order.pauses);
	memo_flag(memo, "order_resumes", &box->order.resumes);
	memo_flag(memo, "order_on_change", &box->order.on_change);
	MEMO_NUMBER(memo, "order_interval", box->order.interval, 0, INT32_MAX);
	memo_flag(memo, "paused", &box->paused);
	memo_flag(memo, "data_asked", &box->data_asked);
	memo_flag(memo, "answered", &box->answered);
	MEMO_NUMBER(memo, "data_count", box->data.count, 0, MEMO_MOST);
	memo_time(memo, "data_last", &box->data.last);
	MEMO_NUMBER(memo, "tag_list_count", box->tag_lists.count, 0, MEMO_MOST);
	memo_time(memo, "tag_list_last", &box->tag_lists.last);
	MEMO_NUMBER(memo, "data_gap", box->data_gap, 0, MEMO_MOST);
	memo_time(memo, "data_round", &box->data_round);
	MEMO_NUMBER(memo, "cycle", box->cycle, 0, INT32_MAX);
	keep_names(memo, "tags", &box->tags);
	keep_names(memo, "doubled", &box->doubled);
	memo_flag(memo, "tags_whole", &box->tags_whole);
	memo_hash(memo, "tags_opening", &box->tags_opening);
}

static const struct memory box_memory = { "fbox", keep_box };
REGISTER(memories, box_memory);
