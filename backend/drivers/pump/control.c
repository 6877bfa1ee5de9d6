/* Remote start, stop and release, and restart. */
#include <stdio.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/mqtt.h"
#include "backend/drivers/pump/rules.h"

#define QUERY_WAIT (2 * SECOND)
#define LONGEST_ASKING_PERIOD (15 * SECOND)

/* The search for a sample that was taken after a command. */
struct watch {
	bool has_baseline;
	struct fingerprint baseline; /* the RTU's last sample before the command */
	int64_t commanded;	     /* wall time */
	int earlier;		     /* PumpStatus in the baseline, or -1 */
	int status;		     /* PumpStatus in the latest such sample, or -1 */
};

/* The command goes ahead without one: an RTU with no sample must still be able to stop a pump. */
static void take_baseline(struct talk *talk, struct watch *watch)
{
	int64_t wait = MIN(QUERY_WAIT, request_time_left(talk->request) / 4);
	const struct pump_message *reply = talk_ask(talk, TOPIC_SAMPLE_GET, wait);

	watch->has_baseline = reply && reply->envelope.body;
	if (!watch->has_baseline)
		return;
	watch->baseline = reply->sample;
	json_integer(json_get(reply->envelope.body, "PumpStatus"), &watch->earlier);
}

static bool taken_after(struct watch *watch, const struct pump *pump,
			const struct pump_message *message)
{
	const struct fingerprint *sample = &message->sample;
	bool trusted = sample->taken && pump->telemetry.device_clock;
	bool latest = message->topic == TOPIC_SAMPLE; /* a report may come from deep in the queue */

	if (!watch->has_baseline) {
		if (trusted)
			return sample->taken >= watch->commanded;
		watch->has_baseline = latest;
		watch->baseline = *sample;
		return false;
	}
	/* A late build's stamp is cut to the second. */
	if (trusted && sample->taken < watch->commanded - watch->commanded % SECOND)
		return false;
	if (sample->taken != watch->baseline.taken)
		return sample->taken > watch->baseline.taken && (latest || watch->baseline.taken);
	return latest && sample->digest != watch->baseline.digest;
}

static void await_status(struct talk *talk, struct watch *watch, int wanted)
{
	const struct pump *pump = talk->request->device->state;
	const struct pump_message *message;
	int64_t period = SECOND;
	struct message_id id = { "" };

	while (watch->status != wanted && talk_send_query(talk, TOPIC_SAMPLE_GET, &id)) {
		int64_t left = request_time_left(talk->request);
		int64_t until = talk_after(talk, MIN(period, MAX(left / 2, SECOND)));

		while (watch->status != wanted && (message = talk_receive(talk, until)))
			if (message->envelope.body &&
			    (message->topic == TOPIC_SAMPLE || message->topic == TOPIC_REPORT) &&
			    taken_after(watch, pump, message))
				json_integer(json_get(message->envelope.body, "PumpStatus"),
					     &watch->status);
		period = MIN(period * 3 / 2, LONGEST_ASKING_PERIOD);
	}
}

/* The pump's state does not show who controls it: the level may have had the same effect. */
static const char *override_remark(const struct request *request)
{
	const struct pump *pump = request->device->state;
	const struct value *override = rule_fresh(request, PUMP_OVERRIDE);

	if (override && override->raw > OVERRIDE_NONE)
		return _("The level control is overridden until you release it.");
	return pump->dialect == DIALECT_LATE
		       ? _("Late builds accept this command and ignore it.")
		       : _("The override may be in force until you release it.");
}

static void end_unmoved(struct talk *talk, int status)
{
	struct request *request = talk->request;
	const struct word *word = word_by_number(pump_states, status);
	const char *remark = override_remark(request);

	if (status >= 0)
		request_end(request, OUTCOME_MISMATCH,
			    _("A sample taken after the command shows PumpStatus %s. %s"),
			    word ? word->word : "?", remark);
	else if (talk->accepted)
		request_end(
			request, OUTCOME_UNKNOWN,
			_("The RTU said yes, but gave no sample taken after the command, so the pump was not seen to move. It samples once in each acquisition period: watch PumpStatus, or raise --timeout. %s"),
			remark);
}

/* A pump that was in that state anyway proves nothing, unless the override reads back too. */
static void end_as_wanted(struct talk *talk, const struct watch *watch)
{
	struct request *request = talk->request;
	const struct value *override = rule_fresh(request, PUMP_OVERRIDE);
	const char *word = word_by_number(pump_states, watch->status)->word;
	int asked = watch->status == PUMP_RUNNING ? OVERRIDE_START : OVERRIDE_STOP;

	if ((watch->earlier >= 0 && watch->earlier != watch->status) ||
	    (override && override->raw == asked))
		request_end(request, OUTCOME_CONFIRMED, _("PumpStatus is %s. %s"), word,
			    override_remark(request));
	else
		request_end(request, talk->accepted ? OUTCOME_ACCEPTED : OUTCOME_UNKNOWN,
			    _("PumpStatus is %s, but was not seen to change. %s"), word,
			    override_remark(request));
}

static void confirm_motion(struct talk *talk, struct watch *watch, int wanted)
{
	struct request *request = talk->request;

	talk_await_reply(talk, MIN(QUERY_WAIT, request_time_left(request) / 4));
	/* This proves nothing about the pump. It lets the pane show the override. */
	talk_ask(talk, TOPIC_CONFIG_GET, MIN(QUERY_WAIT, request_time_left(request) / 4));
	request_progress(request, -1, _("Waiting for a sample taken after the command"));
	/* The wait may be minutes, and the opposite command must not queue behind it. */
	request_give_turn(request, &request->device->turn);
	await_status(talk, watch, wanted);
	if (watch->status == wanted)
		end_as_wanted(talk, watch);
	else if (talk_timed_out(talk))
		end_unmoved(talk, watch->status);
}

static void confirm_release(struct talk *talk)
{
	struct argument none = { .name = PUMP_OVERRIDE,
				 .value = value_word(override_words, OVERRIDE_NONE) };
	struct list assignments = { 0 };
	const struct pump *pump = talk->request->device->state;

	if (pump->dialect == DIALECT_LATE) {
		talk_await_reply(talk, FOREVER);
		if (!talk->accepted)
			return;
		/* This only makes the point current again. */
		talk_ask(talk, TOPIC_CONFIG_GET, QUERY_WAIT);
		request_end(
			talk->request, OUTCOME_ACCEPTED,
			_("The RTU said yes. A late build always reports no override, so reading it back proves nothing."));
		return;
	}
	list_add(&assignments, &none);
	if (settings_read_back(talk, &assignments, ""))
		request_end(talk->request, OUTCOME_CONFIRMED,
			    _("The level control runs the pump again."));
	list_free(&assignments, NULL);
}

static bool ask_permission(struct request *request, enum pump_override wanted)
{
	static const char *const warnings[] = {
		[OVERRIDE_NONE] = N_("The level control may start or stop the pump at once."),
		[OVERRIDE_START] =
			N_("The pump runs whatever the level, even dry, until you release it."),
		[OVERRIDE_STOP] = N_(
			"The pump stays off whatever the level, even in a flood, until you release it."),
	};
	const struct value *present = rule_fresh(request, PUMP_OVERRIDE);
	struct buffer before = { 0 };

	if (present)
		value_format(&before, present);
	bool passed = guard_pass(request, &(struct change){
						  .point = PUMP_OVERRIDE,
						  .before = before.data,
						  .after = override_words[wanted].word,
						  .warning = _(warnings[wanted]),
					  });

	buffer_free(&before);
	return passed;
}

void pump_override(struct request *request, enum pump_override wanted)
{
	struct talk talk = { .request = request };
	struct watch watch = { .earlier = -1, .status = -1 };
	char number[4];

	if (!talk_read(&talk, TOPIC_CONFIG_GET) || !ask_permission(request, wanted))
		return;
	/* Only now, since the RTU may have sampled while the user thought. */
	if (wanted != OVERRIDE_NONE)
		take_baseline(&talk, &watch);
	watch.commanded = loop_wall(request->site->loop);
	snprintf(number, sizeof number, "%d", wanted);
	if (!talk_write_setting(&talk, "AutoControlSet", number))
		return;
	if (wanted == OVERRIDE_NONE)
		confirm_release(&talk);
	else
		confirm_motion(&talk, &watch,
			       wanted == OVERRIDE_START ? PUMP_RUNNING : PUMP_STOPPED);
}

void pump_restart(struct request *request)
{
	struct talk talk = { .request = request };
	struct buffer settings = { 0 };

	if (!talk_read(&talk, TOPIC_CONFIG_GET))
		return;
	deferred_recall(request->site, request->device);
	/* The journal then holds what a factory reset would wipe. */
	LIST_EACH (&request->device->points, const struct point, point)
		if (point->def->flags & POINT_SETTING)
			rule_describe(&settings, point->name, rule_fresh(request, point->name));
	if (guard_pass(request, &(struct change){ .before = settings.data }) &&
	    talk_write_setting(&talk, "Restart", "1")) {
		talk_await_reply(&talk, FOREVER);
		if (talk.accepted)
			request_end(
				request, OUTCOME_ACCEPTED,
				_("The RTU is restarting. Check its settings when it is back."));
	}
	buffer_free(&settings);
}
