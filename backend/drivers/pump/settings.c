/* Writes settings over MQTT: in messages within the token limit, and read back as the build allows.
 */
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/mqtt.h"
#include "backend/drivers/pump/rules.h"

#define REPLY_WAIT (3 * SECOND)
#define READ_BACK_PERIOD (2 * SECOND)

/* Each pair stays in one message. Channel A is last, since the RTU may leave once it changes. */
static const char *const pairs[][2] = {
	{ "config.CycleSet", "config.AcquisitionSet" },
	{ "config.BIPSet", "config.BPortSet" },
	{ "config.AIPSet", "config.APortSet" },
};

/* The assignments that change something, as one list for each message. */
struct plan {
	struct list parts[COUNT(pairs)];
	size_t count;
	struct buffer before, after;
};

bool pump_check_set(struct request *request, struct error *err)
{
	LIST_EACH (&request->args, const struct argument, arg)
		if (arg->def->code == CODE_ADDRESS && !rule_address(arg->name, arg->text, err))
			return false;
	return rule_periods(request, pairs[0][0], pairs[0][1], err);
}

static bool holds(const struct request *request, const struct argument *arg)
{
	const struct value *present = rule_fresh(request, arg->name);

	return present && rule_same(present, &arg->value);
}

/* It reports what it booted with, and may have stored something else. */
static bool is_late(const struct request *request)
{
	return ((const struct pump *)request->device->state)->dialect == DIALECT_LATE;
}

static size_t settings_per_message(const struct device *device)
{
	struct message_id id = { "" };
	struct heading heading = talk_heading(device, &id);
	cJSON *empty = message_set(&heading);
	int room = dialect_token_limit(heading.dialect) - message_tokens(empty);

	cJSON_Delete(empty);
	return room / 2;
}

static void describe_stored(struct buffer *out, const struct request *request, const char *name)
{
	const struct point *point =
		rule_fresh(request, name) ? point_find(request->device, name) : NULL;
	struct value stored = point ? deferred_value(point) : value_none();

	rule_describe(out, name, point ? &stored : NULL);
}

static void make_plan(struct plan *plan, struct request *request)
{
	size_t room = settings_per_message(request->device);

	for (size_t i = 0; i < COUNT(pairs); i++) {
		const struct argument *changed[2];
		size_t count = 0;

		for (size_t j = 0; j < 2; j++) {
			const struct argument *arg = request_arg(request, pairs[i][j]);

			if (arg && (is_late(request) || !holds(request, arg)))
				changed[count++] = arg;
		}
		if (count && (!plan->count || plan->parts[plan->count - 1].count + count > room))
			plan->count++;
		for (size_t j = 0; j < count; j++) {
			const char *name = changed[j]->name;

			list_add(&plan->parts[plan->count - 1], (void *)changed[j]);
			describe_stored(&plan->before, request, name);
			rule_describe(&plan->after, name, &changed[j]->value);
		}
	}
}

static bool write_part(struct talk *talk, const struct list *assignments)
{
	struct heading heading = talk_heading(talk->request->device, &talk->write);
	cJSON *message = message_set(&heading);
	struct buffer text = { 0 };

	LIST_EACH (assignments, const struct argument, arg) {
		buffer_clear(&text);
		value_format(&text, &arg->value);
		message_add_setting(message, heading.dialect, arg->name + strlen(CONFIG_PREFIX),
				    buffer_text(&text));
	}
	buffer_free(&text);
	return talk_write(talk, TOPIC_SET, message);
}

/* Lists the assignments that the reply just received does not bear out. */
static void find_differences(const struct request *request, const struct list *assignments,
			     struct buffer *out)
{
	buffer_clear(out);
	LIST_EACH (assignments, const struct argument, arg)
		if (!holds(request, arg))
			rule_describe(out, arg->name, rule_fresh(request, arg->name));
}

static void end_unconfirmed(struct talk *talk, const char *differing, const char *unsent)
{
	struct buffer detail = { 0 };

	if (differing)
		buffer_printf(
			&detail,
			_("The RTU still reports %s. It may reboot after any write: read it again in a minute."),
			differing);
	else if (talk->accepted)
		buffer_add_text(
			&detail,
			_("The RTU said yes, but did not answer the read-back. It may be rebooting, or have moved to a new address."));
	else
		buffer_printf(&detail, _("The RTU did not answer the write. %s"),
			      _(pump_kind.silence_hint));
	if (*unsent)
		buffer_printf(&detail, _(" Not sent: %s"), unsent);
	request_end(talk->request, differing ? OUTCOME_MISMATCH : OUTCOME_UNKNOWN, "%s",
		    detail.data);
	buffer_free(&detail);
}

bool settings_read_back(struct talk *talk, const struct list *assignments, const char *unsent)
{
	struct request *request = talk->request;
	struct buffer differing = { 0 };
	struct message_id id = { "" };
	bool same = false;

	talk_await_reply(talk, MIN(REPLY_WAIT, request_time_left(request) / 3));
	while (!same && talk_send_query(talk, TOPIC_CONFIG_GET, &id)) {
		int64_t until = talk_after(talk, READ_BACK_PERIOD);
		const struct pump_message *message;

		/* Any settings that follow the write will do, so a slow link's answers count. */
		while (!same && (message = talk_receive(talk, until))) {
			if (message->topic != TOPIC_CONFIG || !message->envelope.body)
				continue;
			find_differences(request, assignments, &differing);
			same = !differing.length;
		}
	}
	if (!same && talk_timed_out(talk))
		end_unconfirmed(talk, differing.length ? differing.data : NULL, unsent);
	buffer_free(&differing);
	return same;
}

static bool carry_out(struct talk *talk, const struct plan *plan)
{
	bool done = true;

	for (size_t i = 0; done && i < plan->count; i++) {
		struct buffer unsent = { 0 };

		for (size_t later = i + 1; later < plan->count; later++)
			LIST_EACH (&plan->parts[later], const struct argument, arg)
				buffer_join(&unsent, ", ", arg->name);
		/* Reading back between messages also waits out an early build's reboot. */
		done = write_part(talk, &plan->parts[i]) &&
		       settings_read_back(talk, &plan->parts[i], buffer_text(&unsent));
		buffer_free(&unsent);
	}
	return done;
}

static void describe_running(struct buffer *out, const struct request *request)
{
	LIST_EACH (&request->args, const struct argument, arg)
		rule_describe(out, arg->name, rule_fresh(request, arg->name));
}

/* All six settings fit one of a late build's messages. */
static void store_late(struct talk *talk, const struct plan *plan)
{
	struct request *request = talk->request;
	struct buffer before = { 0 }, after = { 0 }, differing = { 0 };

	describe_running(&before, request);
	if (write_part(talk, &plan->parts[0]))
		talk_await_reply(talk, request_time_left(request) * 2 / 3);
	bool read = talk_ask(talk, TOPIC_CONFIG_GET, REPLY_WAIT);

	describe_running(&after, request);
	find_differences(request, &request->args, &differing);
	if (read && !differing.length && strcmp(buffer_text(&before), buffer_text(&after)))
		request_end(request, OUTCOME_CONFIRMED, _("Read back: %s"), plan->after.data);
	else if (talk->accepted && differing.length)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The RTU says that it stored %s. This build shows and uses a new setting only after a restart."),
			plan->after.data);
	else if (talk->accepted)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The RTU says that it stored %s, which it also runs on. This build does not show what it has stored."),
			plan->after.data);
	else if (request->written && !request->outcome)
		LIST_EACH (&request->args, const struct argument, arg)
			if (point_find(request->device, arg->name))
				deferred_note(point_find(request->device, arg->name), value_none(),
					      READS_RUNNING);
	buffer_free(&before);
	buffer_free(&after);
	buffer_free(&differing);
}

static void write_plan(struct talk *talk, const struct plan *plan)
{
	struct request *request = talk->request;
	bool plain = request->args.count == 1 &&
		     !deferred_find(request->device,
				    ((const struct argument *)request->args.items[0])->name);
	struct change change = { .before = plain ? NULL : plan->before.data,
				 .after = plain ? NULL : plan->after.data,
				 .warning = is_late(request)
						    ? _("It takes effect at the next restart.")
						    : NULL };

	if (!guard_pass(request, &change))
		return;
	if (is_late(request))
		store_late(talk, plan);
	else if (carry_out(talk, plan))
		request_end(request, OUTCOME_CONFIRMED, _("Read back: %s"), plan->after.data);
}

void pump_list_waiting(struct request *request)
{
	if (talk_read(&(struct talk){ .request = request }, TOPIC_CONFIG_GET))
		deferred_answer(request);
}

void pump_set(struct request *request)
{
	const struct argument *override = request_arg(request, PUMP_OVERRIDE);
	struct talk talk = { .request = request };
	struct plan plan = { 0 };
	struct error err;

	if (override) {
		pump_override(request, (int) override->value.raw);
		return;
	}
	if (!talk_read(&talk, TOPIC_CONFIG_GET))
		return;
	deferred_recall(request->site, request->device);
	if (!rule_periods(request, pairs[0][0], pairs[0][1], &err)) {
		request_end(request, OUTCOME_INVALID, "%s", err.text);
		return;
	}
	make_plan(&plan, request);
	if (!plan.count)
		request_end(request, OUTCOME_CONFIRMED,
			    _("The RTU already has these values, so nothing was sent."));
	else
		write_plan(&talk, &plan);
	for (size_t i = 0; i < plan.count; i++)
		list_free(&plan.parts[i], NULL);
	buffer_free(&plan.before);
	buffer_free(&plan.after);
}
