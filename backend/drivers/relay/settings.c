/* `set` on a board: names, input rules and IP settings here, and the rest by their own files. */
#include <string.h>

#include "backend/drivers/relay/board.h"

static const struct argument *first_assignment(const struct request *request)
{
	return request->args.items[0];
}

/* Sends a write, and then the question that reads it back. True once that is answered. */
static bool write_and_read(struct request *request, struct relay_frame write,
			   struct relay_frame *question)
{
	if (relay_tell(request, &write, relay_wait(request)) != ANSWER_NO)
		return relay_ask(request, question, ASK_FIRMLY) == ANSWER_YES;
	relay_refused(request, write.command);
	return false;
}

/* Ends the request by comparing each assignment with its point, which was just read back. */
static void judge(struct request *request, const char *note)
{
	struct buffer text = { 0 };
	bool same = true;

	LIST_EACH (&request->args, struct argument, assignment) {
		const struct point *point = point_good(request->device, assignment->name);
		struct value value = point ? point->value : value_none();

		same = same && value_equal(&value, &assignment->value);
		buffer_join(&text, " ", assignment->name);
		buffer_add_byte(&text, '=');
		value_format(&text, &value);
	}
	if (same)
		request_end(request, OUTCOME_CONFIRMED, "%s%s%s", buffer_text(&text),
			    note ? ". " : "", note ? note : "");
	else
		request_end(request, OUTCOME_MISMATCH, _("the board still reports %s"),
			    buffer_text(&text));
	buffer_free(&text);
}

static void set_name(struct request *request)
{
	const struct argument *name = first_assignment(request);
	enum relay_part part = RELAY_PART(name->def->code);
	const struct relay_frame question = relay_question(part, name->number - 1);
	struct relay_frame write = question;
	struct relay_frame reply = question;

	write.command = RELAY_WRITE_NAME;
	relay_name_encode(name->text, write.payload + 2, NULL);
	if (!relay_need_channel(request, question.payload[1], name->number) ||
	    !relay_need(request, &reply) ||
	    !guard_pass(request, &(struct change){ .point = name->name }))
		return;
	reply = question;
	if (write_and_read(request, write, &reply))
		judge(request, NULL);
}

/* Makes the frame that writes an input's rule: what the board holds, with the assignments. */
static bool plan_rule(struct request *request, int input, struct relay_frame *write)
{
	*write = relay_question(PART_RULE, input);
	if (!relay_need_channel(request, RELAY_INPUT, input + 1) || !relay_need(request, write))
		return false;
	write->command = RELAY_WRITE_RULE;
	write->success = false;
	write->payload[0] = (uint8_t)input;
	LIST_EACH (&request->args, struct argument, assignment) {
		enum relay_rule_field field = RELAY_FIELD(assignment->def->code);
		int number = (int)(field == RULE_MODE ? assignment->value.raw
						      : assignment->value.number);

		if (assignment->number != input + 1)
			continue;
		if (field == RULE_OUTPUT && !relay_need_channel(request, RELAY_OUTPUT, number))
			return false;
		relay_rule_put(write->payload, field, number);
	}
	return true;
}

static void add_once(struct buffer *out, const char *sentence)
{
	if (!strstr(buffer_text(out), sentence))
		buffer_join(out, " ", sentence);
}

/* Where the firmware does otherwise than the rule's fields suggest. */
static void warn_of_rule(struct buffer *out, const uint8_t *rule)
{
	int mode = relay_rule_get(rule, RULE_MODE);
	int before = relay_rule_get(rule, RULE_DELAY_BEFORE),
	    after = relay_rule_get(rule, RULE_DELAY_AFTER);

	if (mode == MODE_FOLLOW || mode == MODE_INVERT)
		add_once(out, _("The output takes its state from the input at once."));
	if (mode == MODE_FOLLOW && (before || after))
		add_once(out, _("The known firmware ignores both delays in the mode follow."));
	if (mode == MODE_PULSE && after < SECOND)
		add_once(out, _("The known firmware makes a pulse last at least 1 s."));
	if (mode == MODE_DISABLED)
		add_once(out,
			 _("A board's factory PLC program may still copy input N to output N."));
}

static bool confirm_rules(struct request *request, uint32_t inputs, struct buffer *warning)
{
	struct relay_frame write;

	for (int input = 0; input < RELAY_CHANNELS; input++) {
		if (!(inputs >> input & 1))
			continue;
		if (!plan_rule(request, input, &write))
			return false;
		warn_of_rule(warning, write.payload);
	}
	return guard_pass(request, &(struct change){ .point = first_assignment(request)->name,
						     .warning = warning->data });
}

/* Each is planned afresh, since its other fields may have changed while the user thought. */
static bool write_rules(struct request *request, uint32_t inputs)
{
	for (int input = 0; input < RELAY_CHANNELS; input++) {
		struct relay_frame question = relay_question(PART_RULE, input);
		struct relay_frame write;

		if (inputs >> input & 1 && !(plan_rule(request, input, &write) &&
					     write_and_read(request, write, &question)))
			return false;
	}
	return true;
}

static void set_rules(struct request *request)
{
	struct buffer warning = { 0 };
	uint32_t inputs = 0;

	LIST_EACH (&request->args, struct argument, assignment)
		inputs |= UINT32_C(1) << (assignment->number - 1);
	if (confirm_rules(request, inputs, &warning) && write_rules(request, inputs))
		judge(request, warning.data);
	buffer_free(&warning);
}

static bool plan_net(struct request *request, struct relay_frame *write)
{
	struct error err;

	*write = relay_question(PART_NET, 0);
	if (!relay_need(request, write))
		return false;
	write->command = RELAY_WRITE_NET;
	write->success = false;
	LIST_EACH (&request->args, struct argument, assignment)
		relay_net_put(write->payload, RELAY_FIELD(assignment->def->code),
			      &assignment->value, NULL);
	if (relay_net_check(write->payload, &err))
		return true;
	request_end(request, OUTCOME_INVALID, "%s", err.text);
	return false;
}

static void set_net(struct request *request)
{
	struct relay_frame question = relay_question(PART_NET, 0);
	struct change change = { .point = first_assignment(request)->name };
	struct relay_frame write;

	if (!plan_net(request, &write))
		return;
	if (!relay_net_reaches_gateway(write.payload))
		change.warning = _("The gateway is outside the board's subnet.");
	if (guard_pass(request, &change) && plan_net(request, &write) &&
	    write_and_read(request, write, &question))
		judge(request,
		      _("It applies at the next boot, unless the board's address jumpers override it."));
}

static bool check_assignment(const struct request *request, const struct argument *assignment,
			     struct error *err)
{
	int field = RELAY_FIELD(assignment->def->code);
	uint8_t scratch[RELAY_PAYLOAD_MAX] = { 0 };
	struct relay_schedule schedule;
	int64_t wall;

	switch (RELAY_PART(assignment->def->code)) {
	case PART_OUTPUT_NAME:
	case PART_INPUT_NAME:
		return relay_name_encode(assignment->text, scratch, err) ||
		       fail_within(err, "%s", assignment->name);
	case PART_RULE:
		return field < RULE_DEBOUNCE || (int)assignment->value.number % RELAY_TICK == 0 ||
		       fail(err, ERR_RANGE, _("%s: the board counts 0..655350 ms in steps of 10"),
			    assignment->name);
	case PART_NET:
		return relay_net_put(scratch, field, &assignment->value, err);
	case PART_CLOCK:
		return relay_check_clock(assignment->text, &wall, err);
	case PART_TIMERS:
		return relay_schedule_parse(&schedule, assignment->text, relay_board(request)->unit,
					    err);
	default:
		return true;
	}
}

bool relay_check_set(struct request *request, struct error *err)
{
	LIST_EACH (&request->args, struct argument, assignment)
		if (!check_assignment(request, assignment, err))
			return false;
	return true;
}

void relay_set(struct request *request)
{
	static void (*const setters[PARTS])(struct request * request) = {
		[PART_OUTPUTS] = relay_set_output,
		[PART_OUTPUT_NAME] = set_name,
		[PART_INPUT_NAME] = set_name,
		[PART_CLOCK] = relay_set_clock,
		[PART_NET] = set_net,
		[PART_RULE] = set_rules,
		[PART_TIMERS] = relay_set_timers,
	};

	setters[RELAY_PART(first_assignment(request)->def->code)](request);
}
