#include "backend/drivers/gateway/codes.h"

#include <stdio.h>

#include "backend/drivers/gateway/envelope.h"
#include "backend/util/text.h"

const struct word door_states[] = {
	{ DOOR_OPEN, "open", N_("open") },
	{ DOOR_CLOSED, "closed", N_("closed") },
	{ DOOR_UNKNOWN, "unknown", N_("unknown") },
	{ 0 },
};

const struct word door_directions[] = {
	{ 0, "in", N_("went in") },
	{ 1, "out", N_("went out") },
	{ 2, "opened", N_("opened") },
	{ 0 },
};

const struct word door_methods[] = {
	{ 1, "remote-open", N_("remote open") },
	{ 2, "remote-close", N_("remote close") },
	{ 3, "password", N_("password") },
	{ 4, "card", N_("card") },
	{ 5, "fingerprint", N_("fingerprint") },
	{ 6, "face", N_("face") },
	{ 7, "vein", N_("vein") },
	{ 8, "other", N_("other method") },
	{ 9, "button", N_("button") },
	{ 0 },
};

const struct word control_warnings[] = {
	{ 0, "fine", N_("no warning") },
	{ 1, "no-such-point", N_("no such point") },
	{ 2, "timed-out", N_("timed out at the gateway") },
	{ 0 },
};

const struct word robot_states[] = {
	{ ROBOT_IDLE, "idle", N_("idle") },
	{ ROBOT_INSPECTING, "inspecting", N_("inspecting") },
	{ ROBOT_FAULT, "fault", N_("fault") },
	{ 0 },
};

const struct word robot_directions[] = {
	{ DIRECTION_LEFT, "left", N_("leftward") },
	{ DIRECTION_RIGHT, "right", N_("rightward") },
	{ DIRECTION_UP, "up", N_("upward") },
	{ DIRECTION_DOWN, "down", N_("downward") },
	{ DIRECTION_TURN_LEFT, "turn-left", N_("turn left") },
	{ DIRECTION_TURN_RIGHT, "turn-right", N_("turn right") },
	{ 0 },
};

const struct word robot_plan_types[] = {
	{ 0, "special", N_("special") },
	{ 1, "fixed", N_("fixed") },
	{ 2, "routine", N_("routine") },
	{ 0 },
};

const struct word robot_job_states[] = {
	{ 0, "finished", N_("finished") },
	{ 1, "running", N_("in progress") },
	{ 2, "cancelled", N_("cancelled") },
	{ 0 },
};

const struct word robot_sensor_states[] = {
	{ 1, "fine", N_("fine") },
	{ 0, "faulty", N_("faulty") },
	{ 0 },
};

const struct word robot_refusals[] = {
	{ -1, "robot-fault", N_("robot fault") },
	{ -2, "bad-plan", N_("bad plan") },
	{ -3, "no-job", N_("no job was found") },
	{ 0 },
};

static const struct word cancel_replies[] = {
	{ 0, "done", N_("done") },
	{ 1, "failed", N_("failed to cancel the job") },
	{ 0 },
};

static const struct word patrol_replies[] = {
	{ 200, "done", N_("done") },
	{ 500, "not-found", N_("robot not found") },
	{ 0 },
};

static const struct word motion_replies[] = {
	{ MOTION_DONE, "done", N_("done") },
	{ MOTION_FAULT, "robot-fault", N_("robot fault") },
	{ MOTION_BUSY, "busy", N_("busy inspecting") },
	{ 0 },
};

const struct word *robot_reply_codes(int did)
{
	switch (did) {
	case DID_STATUS:
		return robot_states;
	case DID_CANCEL:
		return cancel_replies;
	case DID_PATROL:
		return patrol_replies;
	case DID_MOTION:
		return motion_replies;
	default:
		return NULL;
	}
}

struct phrase code_label(const struct word *words, int code)
{
	const struct word *word = word_by_number(words, code);
	struct phrase phrase = { "" };

	if (word)
		text_copy(phrase.text, sizeof phrase.text, _(word->label));
	else
		snprintf(phrase.text, sizeof phrase.text, _("undocumented code %d"), code);
	return phrase;
}

const char *word_label(const struct word *words, const char *word)
{
	const struct word *found = word ? word_by_text(words, word) : NULL;

	if (found)
		return _(found->label);
	return word ? word : "";
}

struct phrase code_word(const struct word *words, const cJSON *item)
{
	const struct word *word = NULL;
	struct phrase phrase = { "" };
	int code;

	if (json_integer(item, &code))
		word = word_by_number(words, code);
	text_copy(phrase.text, sizeof phrase.text, word ? word->word : ident_of(item).text);
	return phrase;
}
