/* What the relay driver's own files share: the state of a board, and the ways to talk to it. */
#pragma once

#include "backend/core/ending.h"
#include "backend/core/site.h"
#include "backend/drivers/relay/relay.h"
#include "backend/drivers/relay/schedule.h"
#include "backend/link/search.h"

/* ms before the first read-back. It outlasts, with room to spare, a rule that undoes a switch. */
#define RELAY_SETTLE_TIME INT64_C(120)

/* The `code` of a point: which part of the board holds it. */
enum relay_part {
	PART_OUTPUTS,
	PART_INPUTS,
	PART_OUTPUT_NAME,
	PART_INPUT_NAME,
	PART_CLOCK,
	PART_NET,
	PART_RULE,
	PART_TIMERS,
	PARTS
};
/* A point's code also says which field of its part it is. */
#define RELAY_CODE(part, field) ((part) | (field) << 8)
#define RELAY_PART(code) (0xFF & (code))
#define RELAY_FIELD(code) ((code) >> 8)

enum answer {
	ANSWER_NONE, /* silence, or the request is over */
	ANSWER_NO,
	ANSWER_YES,
};

enum patience {
	ASK_ONCE,
	ASK_FIRMLY, /* again and again, for as long as the request lasts */
};

/* A change of outputs. */
struct switching {
	enum relay_command command;
	uint32_t mask;	 /* the outputs that it concerns */
	uint32_t wanted; /* their state afterwards */
};

struct receipt {
	enum answer answer;
	bool has_state; /* board->outputs is what the answer carried */
	bool doubtful;	/* the answer did not say yes */
};

/* The two interfaces of a board differ in these, and share every conversation about outputs. */
struct relay_wire {
	int readable; /* how many outputs it can read back */
	enum answer (*read)(struct request *request, enum patience patience);
	struct receipt (*write)(struct request *request, const struct switching *switching,
				int64_t wait);
};

struct board {
	const struct relay_wire *wire;
	int unit; /* of timers: see schedule.h */

	/* What the observer has learnt. */
	int counts[2]; /* by enum relay_side */
	uint32_t outputs;
	uint8_t rules[RELAY_CHANNELS][RELAY_RULE_BYTES];
	uint32_t rules_known;
	uint32_t seen_off; /* outputs reported off since a pulse last cleared their bit */
	bool lacks[RELAY_COMMANDS];
	bool reports_success; /* it sets the success bit on a state, so a clear bit means no */
	int last_sent;
	uint16_t last_index;
	bool timers_void; /* it failed the count, as a new board does */
	struct relay_schedule reading;
	int timers_due; /* the count that the board gave, or -1 outside a reading */

	/* What the conversations keep. */
	uint16_t index;
	int64_t round_trip;
	bool echoes[RELAY_COMMANDS];
	uint8_t unindexed[RELAY_COMMANDS], silences[RELAY_COMMANDS];
	bool ignores_done;
	int64_t part_due[PARTS];
	int part_channel[PARTS];
};

struct board *relay_board(const struct request *request);

/* observe.c and describe.c */
size_t relay_stream_split(struct link *link, const uint8_t *data, size_t length, bool quiet);
bool relay_claim(struct frame *frame, struct buffer *masked);
void relay_receive(const struct frame *frame);
void relay_describe(const struct frame *frame, struct meaning *meaning);
/* Stores the outputs of the first `count` channels. */
void relay_observe_outputs(struct device *device, int count, uint32_t mask);

/* exchange.c. The frame is the question going in, and the reply coming out. */
enum answer relay_ask(struct request *request, struct relay_frame *frame, enum patience patience);
enum answer relay_tell(struct request *request, struct relay_frame *frame, int64_t wait);
/* Waits for the reply to a frame that was sent some other way. */
enum answer relay_await(struct request *request, struct relay_frame *frame, int64_t wait);
/* As request_receive(), but it gives up on a silent board for the sake of a running pulse. */
const void *relay_listen(struct request *request, int64_t ms);
/* Notes how long a reading of the outputs took, from the loop time `began`. */
void relay_time_round_trip(struct request *request, int64_t began);
/* How long to wait for one reply from this board. */
int64_t relay_wait(const struct request *request);
/* Asks firmly, and ends the request as refused if the board says no. */
bool relay_need(struct request *request, struct relay_frame *frame);
void relay_refused(struct request *request, int command);
/* Reads the channel counts if need be, and ends the request unless the board has the channel. */
bool relay_need_channel(struct request *request, enum relay_side side, int number);
extern const struct relay_wire relay_tcp_wire;

/* read.c */
void relay_get_points(struct request *request);
void relay_poll(struct request *request);
/* The question that reads one channel's part; `channel` counts from 0. */
struct relay_frame relay_question(enum relay_part part, int channel);

/* outputs.c and pulse.c */
bool relay_need_outputs(struct request *request);
/* Whether the interface can read every output of the mask back. */
bool relay_can_read(const struct board *board, uint32_t mask);
/* Appends why a switch of these outputs may not hold, as whole sentences. */
void relay_explain_rules(struct buffer *out, const struct board *board, uint32_t mask);
void relay_set_output(struct request *request);
bool relay_check_channels(struct request *request, struct error *err);
bool relay_check_mask(struct request *request, struct error *err);
void relay_toggle(struct request *request);
void relay_toggle_mask(struct request *request);
void relay_all(struct request *request);
void relay_only(struct request *request);
void relay_pulse(struct request *request);
extern const struct ending_def relay_pulse_end;
/* Appends a shell command that sets one point of the device, and needs no site file. */
void relay_format_set(struct buffer *out, const struct device *device, const char *assignment);

/* settings.c and system.c */
bool relay_check_set(struct request *request, struct error *err);
void relay_set(struct request *request);
bool relay_check_clock(const char *text, int64_t *wall, struct error *err);
void relay_set_clock(struct request *request);
void relay_reboot(struct request *request);
bool relay_check_raw(struct request *request, struct error *err);
void relay_raw(struct request *request);

/* timers.c */
enum answer relay_read_timers(struct request *request, struct relay_schedule *schedule,
			      enum patience patience);
void relay_list_timers(struct request *request);
bool relay_check_timer_add(struct request *request, struct error *err);
bool relay_check_timer_edit(struct request *request, struct error *err);
void relay_timer_add(struct request *request);
void relay_timer_change(struct request *request);
void relay_timer_delete(struct request *request);
void relay_set_timers(struct request *request);

/* restart.c. A new table restarts every timer; this is what that does to the outputs. */
struct restart {
	bool timed;	   /* the board's clock is known; without it, any timer may be running */
	uint32_t before;   /* the outputs that are on */
	uint32_t steady;   /* those that the new table switches on */
	uint32_t cycling;  /* those that it switches on and off */
	uint32_t orphaned; /* those that a timer drives now, and none afterwards */
};

/* Reads the clock and the outputs. False if the request is over. */
bool relay_restart_foresee(struct request *request, const struct relay_schedule *before,
			   const struct relay_schedule *after, struct restart *restart);
/* Appends what will switch and what will stay on, as whole sentences. */
void relay_restart_warn(struct buffer *out, const struct restart *restart);
/* After the commit: offers to switch off what was left on, and appends what became of it all. */
void relay_restart_settle(struct request *request, const struct restart *restart,
			  struct buffer *out);

/* search.c */
extern const struct discovery relay_discoveries[];

/* http.c */
extern const struct relay_wire relay_http_wire;
bool relay_http_claim(struct frame *frame, struct buffer *masked);
void relay_http_receive(const struct frame *frame);
void relay_http_describe(const struct frame *frame, struct meaning *meaning);
void relay_http_get(struct request *request);
