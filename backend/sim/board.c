#include "backend/sim/board.h"

#include <string.h>
#include <time.h>

#include "backend/util/text.h"

enum mode {
	MODE_TOGGLE,
	MODE_PULSE,
	MODE_ON,
	MODE_OFF,
	MODE_EDGES,
	MODE_FOLLOW,
	MODE_INVERT,
	MODE_DISABLED,
};

enum cycle {
	CYCLE_DAY = 2,
	CYCLE_HOUR,
	CYCLE_MINUTE,
	CYCLE_SECOND,
	CYCLE_WEEK,
	CYCLE_ONCE = 8,
};

/* Offsets within a rule and within a timer. */
enum {
	RULE_MODE = 1,
	RULE_DEBOUNCE = 2,
	RULE_BEFORE = 4,
	RULE_AFTER = 6,
	RULE_OUTPUT = 8,
	TIMER_FLAGS = 2,
	TIMER_CYCLE = 3,
	TIMER_START = 4,
	TIMER_END = 10,
	TIMER_ON = 16,
	TIMER_PERIOD = 20,
};

static const char *const demo_names[2][8] = {
	{ "Yard lights", "Vent fan", "Sump pump", "Heater", "警示灯", "Sprinkler", "Siren",
	  "Beacon" },
	{ "Door switch", "High float", "Smoke", "Flood", "急停按钮", "Fan proof", "Mains OK",
	  "Hand switch" },
};

/* Out 6 and out 5 daily, as in the vendor's samples, and out 8 blinking all the time. */
static const uint8_t demo_timers[]
				[BOARD_TIMER] = {
					{ 5, 0,	 3, CYCLE_DAY, 113, 7,	  29,	7, 30, 0,    113,
					  7, 29, 8, 0,	       0,   0x88, 0x13, 0, 0,  0x60, 0xEA },
					{ 4, 0,	 1,  CYCLE_DAY, 113, 7,	   29, 19, 0, 0,    113,
					  7, 29, 19, 30,	0,   0xDC, 5,  0,  0, 0xB8, 11 },
					{ 7, 0,	 3,  CYCLE_DAY, 113, 7,	   29, 0, 0, 0,	   113,
					  7, 29, 23, 59,	59,  0xB8, 11, 0, 0, 0x70, 0x17 },
				};

static const uint8_t factory_network[BOARD_NETWORK] = {
	192, 168, 1, 249, 255, 255, 255, 0, 192, 168, 1, 1, 192, 168, 1, 1, 0xD0, 0x07, 0x50, 0,
};

uint32_t board_u32(const uint8_t *bytes)
{
	return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static uint32_t with_bit(uint32_t mask, int bit, bool on)
{
	return bit >= BOARD_CHANNELS ? mask : on ? mask | 1U << bit : mask & ~(1U << bit);
}

static void report_change(struct sim *sim, const char *what, int index, bool on)
{
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddNumberToObject(fields, what, index + 1);
	cJSON_AddBoolToObject(fields, "on", on);
	sim_event_with(sim, what, fields, "%s %d %s", what, index + 1, on ? "on" : "off");
}

static void drive(struct sim *sim, uint32_t outputs)
{
	struct board *board = sim->state;

	for (int i = 0; i < board->output_count; i++) {
		if (!((outputs ^ board->outputs) >> i & 1))
			continue;
		board->outputs ^= 1U << i;
		report_change(sim, "output", i, outputs >> i & 1);
	}
}

static void drive_one(struct sim *sim, int index, bool on)
{
	const struct board *board = sim->state;

	drive(sim, with_bit(board->outputs, index, on));
}

void board_command(struct sim *sim, uint32_t outputs)
{
	if (!sim_faulty(sim, "lying"))
		drive(sim, outputs);
}

void board_reboot(struct sim *sim)
{
	struct board *board = sim->state;

	sim_event(sim, "reboot", "rebooting");
	board->timers_closed = 0;
	drive(sim, 0);
}

static void furnish(struct board *board)
{
	for (int type = 0; type < 2; type++) {
		for (size_t i = 0; i < COUNT(demo_names[type]); i++) {
			struct buffer name = { 0 };

			text_convert(&name, "GB2312", "UTF-8", demo_names[type][i],
				     strlen(demo_names[type][i]));
			memset(board->names[type][i], 0, BOARD_NAME);
			memcpy(board->names[type][i], buffer_text(&name), name.length);
			buffer_free(&name);
		}
	}
	memcpy(board->timers, demo_timers, sizeof demo_timers);
	board->timer_count = COUNT(demo_timers);
	board->timers_valid = true;
	board->rules[7][RULE_MODE] = MODE_TOGGLE;
	board->rules[7][RULE_OUTPUT] = 0;
	board->outputs = 1 << 1;
	board->inputs = board->contacts = 1 << 5 | 1 << 6;
}

void board_start(struct sim *sim)
{
	struct board *board = sim->state;

	board->output_count = (int)sim_number(sim, "outputs");
	board->input_count = (int)sim_number(sim, "inputs");
	memset(board->names, 0xFF, sizeof board->names);
	memcpy(board->network, factory_network, sizeof board->network);
	for (int i = 0; i < BOARD_CHANNELS; i++)
		memcpy(board->rules[i], (uint8_t[BOARD_RULE]){ i, MODE_DISABLED, 0, 2, [8] = i },
		       BOARD_RULE);
	if (sim_is(sim, "furnished", "on"))
		furnish(board);
}

static int64_t rule_ms(const uint8_t *rule, int offset)
{
	return (rule[offset] << 8 | rule[offset + 1]) * 10;
}

static void apply_rule(struct sim *sim, int input)
{
	struct board *board = sim->state;
	const uint8_t *rule = board->rules[input];
	int mode = rule[RULE_MODE], output = rule[RULE_OUTPUT] % BOARD_CHANNELS;
	int64_t now = loop_now(sim->loop);
	int64_t *act = &board->pending[input].act, *release = &board->pending[input].release;

	if (mode == MODE_FOLLOW || mode == MODE_INVERT)
		drive_one(sim, output, (board->inputs >> input & 1) == (mode == MODE_FOLLOW));
	if (*release && now >= *release) {
		*release = 0;
		drive_one(sim, output, false);
	}
	if (!*act || now < *act)
		return;
	*act = 0;
	if (mode == MODE_TOGGLE || mode == MODE_EDGES)
		drive(sim, board->outputs ^ 1U << output);
	else if (mode <= MODE_OFF)
		drive_one(sim, output, mode != MODE_OFF);
	if (mode == MODE_PULSE)
		*release = now + MAX(rule_ms(rule, RULE_AFTER), SECOND);
}

static void sense_inputs(struct sim *sim)
{
	struct board *board = sim->state;

	for (int i = 0; i < board->input_count; i++) {
		const uint8_t *rule = board->rules[i];
		int wire = sim_faulty(sim, "crossed") && (i == 2 || i == 3) ? i ^ 1 : i;
		bool on = board->contacts >> wire & 1;

		if (on == (board->inputs >> i & 1))
			continue;
		board->inputs ^= 1U << i;
		report_change(sim, "input", i, on);
		if (sim_is(sim, "plc", "on"))
			drive_one(sim, i, on);
		if (on || rule[RULE_MODE] == MODE_EDGES)
			board->pending[i].act = loop_now(sim->loop) + rule_ms(rule, RULE_DEBOUNCE) +
						rule_ms(rule, RULE_BEFORE);
	}
}

int64_t board_date(const uint8_t *date)
{
	struct tm at = { .tm_year = date[0],
			 .tm_mon = date[1],
			 .tm_mday = date[2],
			 .tm_hour = date[3],
			 .tm_min = date[4],
			 .tm_sec = date[5] };

	return timegm(&at);
}

int64_t board_time(const struct sim *sim)
{
	const struct board *board = sim->state;
	time_t now = sim_clock(sim) / SECOND;
	struct tm local;

	localtime_r(&now, &local);
	return now + local.tm_gmtoff + board->clock_offset;
}

/* Seconds into the week, of which each shorter cycle takes the remainder. */
static int64_t week_second(const uint8_t *date)
{
	return ((date[2] * 24 + date[3]) * 60 + date[4]) * 60 + date[5];
}

/* How many seconds ago the timer's window opened, or -1 outside it. */
static int64_t time_in_window(const uint8_t *timer, int64_t now)
{
	static const int lengths[] = { [CYCLE_DAY] = 86400,
				       [CYCLE_HOUR] = 3600,
				       [CYCLE_MINUTE] = 60,
				       [CYCLE_WEEK] = 7 * 86400 };
	unsigned cycle = timer[TIMER_CYCLE] & 0x0F;
	int64_t length = cycle < COUNT(lengths) ? lengths[cycle] : 0;
	int64_t start = board_date(timer + TIMER_START);

	if (cycle == CYCLE_SECOND)
		return now;
	if (cycle == CYCLE_ONCE)
		return now >= start && now < board_date(timer + TIMER_END) ? now - start : -1;
	if (!length) /* year, month and user cycles never fire */
		return -1;
	start = week_second(timer + TIMER_START) % length;
	/* 1970 began on a Thursday, and the board's week on a Sunday. */
	int64_t since = (now + 4 * 86400 + length - start) % length;

	return since < (week_second(timer + TIMER_END) + length - start) % length ? since : -1;
}

static bool timer_closed(const struct sim *sim, const uint8_t *timer)
{
	int64_t unit = sim_is(sim, "timer_unit", "s") ? SECOND : 1;
	int64_t period = board_u32(timer + TIMER_PERIOD) * unit;
	int64_t since = time_in_window(timer, board_time(sim));
	int cycle = timer[TIMER_CYCLE] & 0x0F;

	if (!(timer[TIMER_FLAGS] & 1) || since < 0)
		return false;
	if (!(timer[TIMER_FLAGS] & 2) || !period || cycle == CYCLE_ONCE || cycle == CYCLE_SECOND)
		return true;
	return (since * SECOND + sim_clock(sim) % SECOND) % period <
	       board_u32(timer + TIMER_ON) * unit;
}

static void run_timers(struct sim *sim)
{
	struct board *board = sim->state;

	for (int i = 0; board->timers_valid && i < board->timer_count; i++) {
		bool closed = timer_closed(sim, board->timers[i]);

		if (closed != (board->timers_closed >> i & 1))
			drive_one(sim, board->timers[i][0], closed);
		board->timers_closed = with_bit(board->timers_closed, i, closed);
	}
}

void board_tick(struct sim *sim, UNUSED double seconds)
{
	const struct board *board = sim->state;

	sense_inputs(sim);
	for (int i = 0; i < board->input_count; i++)
		apply_rule(sim, i);
	if (!sim_is(sim, "still", "on"))
		run_timers(sim);
}

static bool check_channel(int number, int count, struct error *err)
{
	return number <= count ||
	       fail(err, ERR_RANGE, _("This board has only %d such channels"), count);
}

static bool control_input(struct sim *sim, char **args, struct error *err)
{
	struct board *board = sim->state;
	int number = (int)sim_argument(args[0]);

	if (!check_channel(number, board->input_count, err))
		return false;
	board->contacts = with_bit(board->contacts, number - 1, !strcmp(args[1], "on"));
	sense_inputs(sim);
	return true;
}

static bool control_output(struct sim *sim, char **args, struct error *err)
{
	const struct board *board = sim->state;
	int number = (int)sim_argument(args[0]);

	if (!check_channel(number, board->output_count, err))
		return false;
	drive_one(sim, number - 1, !strcmp(args[1], "on"));
	return true;
}

const struct sim_control board_controls[] = {
	{ "input", { "1..32", "on|off" }, N_("Trip or release a sensor"), control_input },
	{ "output", { "1..32", "on|off" }, N_("Switch an output by hand"), control_output },
	{ 0 },
};
