/* Switching outputs, on either interface. Success is the state that the board gives afterwards. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/board.h"
#include "backend/util/text.h"

/* Pauses before each read-back, in ms. */
static const int64_t read_back_pauses[] = { RELAY_SETTLE_TIME, 130, 250, 500 };

bool relay_need_outputs(struct request *request)
{
	enum answer answer = relay_board(request)->wire->read(request, ASK_FIRMLY);

	if (answer == ANSWER_NO)
		relay_refused(request, RELAY_READ_OUTPUTS);
	return answer == ANSWER_YES;
}

static uint32_t present_mask(const struct board *board)
{
	return relay_mask(board->counts[RELAY_OUTPUT]);
}

static uint32_t readable_mask(const struct board *board)
{
	return present_mask(board) & relay_mask(board->wire->readable);
}

bool relay_can_read(const struct board *board, uint32_t mask)
{
	return !(mask & present_mask(board) & ~readable_mask(board));
}

static bool is_single(uint32_t mask)
{
	return !(mask & (mask - 1));
}

/* Appends "on" for one output, and "on: 1-3; off: 4" for several. */
static void format_state(struct buffer *out, uint32_t mask, uint32_t state)
{
	if (mask && is_single(mask)) {
		buffer_add_text(out, state & mask ? "on" : "off");
		return;
	}
	if (mask & state) {
		buffer_add_text(out, "on: ");
		relay_format_channels(out, mask & state);
	}
	if (mask & ~state) {
		buffer_add_text(out, mask & state ? "; off: " : "off: ");
		relay_format_channels(out, mask & ~state);
	}
}

void relay_explain_rules(struct buffer *out, const struct board *board, uint32_t mask)
{
	for (int input = 0; input < RELAY_CHANNELS; input++) {
		int mode = relay_rule_get(board->rules[input], RULE_MODE);
		int output = relay_rule_get(board->rules[input], RULE_OUTPUT);

		if (!(board->rules_known >> input & 1) || output > RELAY_CHANNELS ||
		    !(mask >> (output - 1) & 1) || (mode != MODE_FOLLOW && mode != MODE_INVERT))
			continue;
		buffer_add_text(out, out->length ? " " : "");
		buffer_printf(
			out,
			_("in.%d.mode is %s and drives out.%d, so a manual switch does not hold."),
			input + 1, word_by_number(relay_modes, mode)->word, output);
	}
}

static void learn_rules(struct request *request)
{
	const struct board *board = relay_board(request);

	if (board->wire != &relay_tcp_wire || board->lacks[RELAY_READ_RULE])
		return;
	struct relay_frame frame = relay_question(PART_INPUTS, 0);
	enum answer answer = relay_ask(request, &frame, ASK_ONCE);

	for (int input = 0; answer == ANSWER_YES && input < board->counts[RELAY_INPUT]; input++) {
		frame = relay_question(PART_RULE, input);
		answer = relay_ask(request, &frame, ASK_ONCE);
	}
}

static uint32_t differing(const struct board *board, const struct switching *switching)
{
	return (board->outputs ^ switching->wanted) & switching->mask & readable_mask(board);
}

static void format_outputs(struct buffer *out, const struct board *board, uint32_t mask)
{
	if (mask && is_single(mask))
		buffer_printf(out, "out.%d=", __builtin_ctz(mask) + 1);
	format_state(out, mask, board->outputs);
}

static void end_mismatch(struct request *request, uint32_t wrong, const struct receipt *receipt)
{
	struct board *board = relay_board(request);
	struct buffer state = { 0 };
	struct buffer why = { 0 };

	format_outputs(&state, board, wrong);
	if (receipt->answer == ANSWER_NONE)
		buffer_add_text(&why, _("It did not answer the command."));
	else
		learn_rules(request);
	relay_explain_rules(&why, board, wrong);
	if (!why.length)
		buffer_add_text(
			&why,
			_("A timer, an input rule, its PLC program or another client may hold it."));
	request_end(request, OUTCOME_MISMATCH, _("the board still reports %s. %s"),
		    buffer_text(&state), buffer_text(&why));
	buffer_free(&state);
	buffer_free(&why);
}

static void end_success(struct request *request, const struct switching *switching,
			const struct receipt *receipt)
{
	const struct board *board = relay_board(request);
	struct buffer state = { 0 };

	format_outputs(&state, board, switching->mask & readable_mask(board));
	if (relay_can_read(board, switching->mask))
		request_end(request, OUTCOME_CONFIRMED, "%s", buffer_text(&state));
	else if (receipt->answer == ANSWER_YES)
		request_end(request, receipt->doubtful ? OUTCOME_SENT : OUTCOME_ACCEPTED,
			    _("outputs above %d cannot be read back over HTTP"),
			    board->wire->readable);
	buffer_free(&state);
}

static void read_back(struct request *request, const struct switching *switching,
		      const struct receipt *receipt)
{
	const struct board *board = relay_board(request);
	bool seen = receipt->has_state;
	uint32_t wrong = differing(board, switching);

	for (size_t i = 0; i < COUNT(read_back_pauses); i++) {
		if (!request_pause(request, read_back_pauses[i]) ||
		    board->wire->read(request, seen ? ASK_ONCE : ASK_FIRMLY) != ANSWER_YES)
			break;
		seen = true;
		wrong = differing(board, switching);
		if (!wrong)
			break;
	}
	if (!seen)
		return;
	if (!wrong)
		end_success(request, switching, receipt);
	else if (receipt->has_state && receipt->doubtful)
		relay_refused(request, switching->command);
	else
		end_mismatch(request, wrong, receipt);
}

static bool is_toggle(const struct switching *switching)
{
	return switching->command == RELAY_TOGGLE || switching->command == RELAY_TOGGLE_MASK;
}

static bool confirm(struct request *request, const struct switching *switching)
{
	const struct board *board = relay_board(request);
	uint32_t mask = switching->mask & present_mask(board);
	struct buffer before = { 0 };
	struct buffer after = { 0 };
	struct buffer warning = { 0 };
	struct buffer shows = { 0 };
	char point[16];

	for (uint32_t rest = mask & readable_mask(board); rest; rest &= rest - 1)
		buffer_printf(&shows, "out.%d ", __builtin_ctz(rest) + 1);
	snprintf(point, sizeof point, "out.%d", __builtin_ctz(switching->mask) + 1);
	format_state(&before, mask & readable_mask(board), board->outputs);
	format_state(&after, mask, switching->wanted);
	relay_explain_rules(&warning, board, mask);
	bool passed = guard_pass(
		request, &(struct change){
				 .point = is_single(mask) ? point : NULL,
				 .before = before.length ? before.data : "?",
				 .after = after.data,
				 .shows = shows.data,
				 .relative = is_toggle(switching),
				 .warning = warning.data,
				 .disruptive = mask == present_mask(board) && !is_single(mask),
			 });

	buffer_free(&before);
	buffer_free(&after);
	buffer_free(&warning);
	buffer_free(&shows);
	return passed;
}

/* A toggle of outputs that moved while the user was asked would do the opposite of what was shown.
 */
static bool still_as_shown(struct request *request, const struct switching *switching)
{
	if (!is_toggle(switching))
		return true;
	if (!relay_need_outputs(request))
		return false;
	if (differing(relay_board(request), switching) == switching->mask)
		return true;
	request_end(
		request, OUTCOME_INVALID,
		_("an output changed in the meantime, so nothing was sent; look again and repeat"));
	return false;
}

static void perform(struct request *request, const struct switching *switching)
{
	const struct board *board = relay_board(request);

	if (!confirm(request, switching) || !still_as_shown(request, switching))
		return;
	struct receipt receipt = board->wire->write(request, switching, relay_wait(request));

	if (receipt.answer == ANSWER_NO)
		relay_refused(request, switching->command);
	else if (!(switching->mask & readable_mask(board)))
		end_success(request, switching, &receipt);
	else
		read_back(request, switching, &receipt);
}

/* Reads the outputs, and ends the request unless the board has every one of the mask. */
static bool prepare(struct request *request, uint32_t mask)
{
	return relay_need_outputs(request) &&
	       relay_need_channel(request, RELAY_OUTPUT, RELAY_CHANNELS - __builtin_clz(mask));
}

void relay_set_output(struct request *request)
{
	const struct argument *assignment = request->args.items[0];
	uint32_t mask = UINT32_C(1) << (assignment->number - 1);
	bool on = assignment->value.number != 0;

	if (prepare(request, mask))
		perform(request,
			&(struct switching){ on ? RELAY_ON : RELAY_OFF, mask, on ? mask : 0 });
}

static uint32_t channel_bit(const struct argument *output)
{
	return UINT32_C(1) << ((int)output->value.number - 1);
}

static uint32_t listed_channels(const struct request *request)
{
	uint32_t mask = 0;

	LIST_EACH (&request->args, struct argument, output)
		mask |= channel_bit(output);
	return mask;
}

bool relay_check_channels(struct request *request, struct error *err)
{
	uint32_t seen = 0;

	LIST_EACH (&request->args, struct argument, output) {
		if (seen & channel_bit(output))
			return fail(err, ERR_USAGE, _("output %s is given twice"), output->text);
		seen |= channel_bit(output);
	}
	return true;
}

/* 0 for text that is no mask. */
static uint32_t given_mask(const struct request *request)
{
	const char *text = request_arg(request, "mask")->text;
	char *end;
	unsigned long long mask = strtoull(text, &end, 16);

	return isxdigit((uint8_t)*text) && !*end && mask <= UINT32_MAX ? (uint32_t)mask : 0;
}

bool relay_check_mask(struct request *request, struct error *err)
{
	return given_mask(request) ||
	       fail(err, ERR_RANGE,
		    _("mask: give a hex number of 1..FFFFFFFF, in which 1 is output 1"));
}

static void toggle(struct request *request, enum relay_command command, uint32_t mask)
{
	const struct board *board = relay_board(request);

	if (!prepare(request, mask))
		return;
	if (relay_can_read(board, mask))
		perform(request, &(struct switching){ command, mask, ~board->outputs & mask });
	else
		request_end(
			request, OUTCOME_INVALID,
			_("outputs above %d cannot be read over HTTP; set them on or off instead"),
			board->wire->readable);
}

void relay_toggle(struct request *request)
{
	uint32_t mask = listed_channels(request);

	toggle(request, is_single(mask) ? RELAY_TOGGLE : RELAY_TOGGLE_MASK, mask);
}

void relay_toggle_mask(struct request *request)
{
	toggle(request, RELAY_TOGGLE_MASK, given_mask(request));
}

void relay_all(struct request *request)
{
	uint32_t wanted = request_arg(request, "state")->value.number ? UINT32_MAX : 0;

	if (prepare(request, 1))
		perform(request, &(struct switching){ RELAY_WRITE_OUTPUTS, UINT32_MAX, wanted });
}

void relay_only(struct request *request)
{
	uint32_t wanted = listed_channels(request);

	if (prepare(request, wanted))
		perform(request, &(struct switching){ RELAY_WRITE_OUTPUTS, UINT32_MAX, wanted });
}

void relay_format_set(struct buffer *out, const struct device *device, const char *assignment)
{
	const struct board *board = device->state;
	char *url =
		xformat("%s%s", device->link->url, board->unit == SECOND ? "?timer_unit=s" : "");

	buffer_add_text(out, "fieldcon set ");
	text_quote_shell(out, url);
	buffer_add_byte(out, ' ');
	text_quote_shell(out, assignment);
	free(url);
}
