/* What the files of the AT driver share. */
#pragma once

#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/lists.h"
#include "backend/drivers/pump/telemetry.h"

/* point_def.code: how a value is written, and what is special about asking for it. */
enum {
	FORM_NUMBER = CODE_OWN,
	FORM_COLUMN, /* a further column of the table; on earlier builds, one byte for the UART */
	FORM_TEXT,
	FORM_ADDRESS,
	FORM_CLIENT_ID,
	FORM_LIST, /* one of a Modbus table's lists, or their count */
	FORM_TABLE,
	FORM_MASK = 0xff,
	ASKED_BARE = 1 << 8,  /* its query takes no ? */
	SOME_BUILDS = 1 << 9, /* the document lacks it, and so may the firmware */
};

enum sign {
	HAS_CLOCK = 1 << 0,
	SAYS_DEVICECODE = 1 << 1,
	SAYS_DEVICEID = 1 << 2
};

struct at_name {
	char text[48];
};

struct rtu {
	struct telemetry telemetry;
	int64_t clock_lag;	/* of the RTU's clock behind ours, where it can be read */
	int64_t settings_time;	/* loop time at which a poll last read them all, or 0 */
	bool clock_asked;	/* on this connection */
	int silences;		/* polls in a row without an answer */
	bool wrote;		/* the RTU on the cable was written to, and has not booted since */
	unsigned signs;		/* of its build: enum sign */
	unsigned kept;		/* as in struct lists */
	cJSON *uarts[AT_UARTS]; /* the last SETTINGINF of each, or NULL while in doubt */
	unsigned answers;	/* counts OK and ERROR */

	/* The command that is being answered. */
	char command[32];
	int uart;
	long record;	 /* the n of DATARD=n, or -1 */
	int slave_lines; /* so far */
	cJSON *hearing;	 /* the lines of a SETTINGINF so far, else NULL */
	bool garbled;	 /* one of them was lost */
};

/* rtu_observe.c. Conversations receive each line from the RTU as a struct at_line. */
bool rtu_claim(struct frame *frame, struct buffer *masked);
void rtu_receive(const struct frame *frame);
void rtu_describe(const struct frame *frame, struct meaning *meaning);
/* "uart1.parity", or with a `uart` of 0 the AT name alone. */
struct at_name rtu_point_name(int uart, const char *at_name);
/* The zone of the records' stamps; NULL for our own. */
const struct zone *rtu_zone(const struct device *device);
/* Stores what a setting reads as, or none for `bad`. If a write changed it, it waits for a restart.
 */
void rtu_store(struct device *device, const char *name, struct value value);
void rtu_store_number(struct device *device, const char *name, const char *text, bool hex);

/* rtu_uarts.c. `held` is NULL unless they were read since the last write, and lasts until a wait.
 */
struct lists rtu_lists(const struct device *device, int uart);
void rtu_alarm_uneven(struct device *device, int uart, const char *cause);
/* The text of that alarm while it is active, else NULL. */
const char *rtu_uneven_warning(struct device *device);
/* For the observer: a list is being written; a line of SETTINGINF has come; its OK has. */
void uart_doubt(struct device *device, int uart);
void uart_hear(struct device *device, const char *name, const char *text);
void uart_heard(struct device *device, int uart);

/* rtu_talk.c */
enum answer {
	ANSWER_NONE, /* the request is over, or the wait ran out */
	ANSWER_OK,
	ANSWER_ERROR
};

/* Sends a command that changes something, after guard_pass(). It does not wait. */
bool rtu_send(struct request *request, const char *command);
/* Waits up to `ms` for OK or ERROR. With `rows`, each line before it becomes a row. */
enum answer rtu_await(struct request *request, int64_t ms, bool rows);
/* Sends and waits. ERROR ends the request as refused, with `remark` after the reason. */
bool rtu_write(struct request *request, const char *command, const char *remark);
enum answer rtu_ask(struct request *request, const char *query);
/* Asks for a setting, or for all of its UART. False if there was no answer; ERROR is one. */
bool rtu_read(struct request *request, const char *point);
bool rtu_read_settings(struct request *request);
/* Finds out, once on a connection, how the records' stamps are to be read. */
bool rtu_read_clock(struct request *request);
/* Reads DATARD=index into `text`, which stays empty if there is none. ERROR also if it never says.
 */
enum answer rtu_read_record(struct request *request, int index, struct buffer *text);
/* Appends "AT+UART1BAUDRATE" for uart1.baudrate. */
void rtu_command_for(struct buffer *out, const char *point);
void rtu_get(struct request *request);
void rtu_poll(struct request *request);

/* rtu_table.c. The writing of one UART's table. Set `uart`, and leave the rest zero. */
struct table_job {
	int uart;
	struct list commands;	     /* none if the RTU has that table already */
	struct list undoings;	     /* for each command its reverse, or "" */
	struct buffer before, after; /* as assignments; `before` is empty for damaged lists */
	struct buffer remark;
};

/* Any of them may be the one that shows which lists the build has. */
bool rtu_read_uarts(struct request *request);
/* After that. Completes the table, and fails unless every list can be written. It only asks. */
bool table_job_plan(struct table_job *job, struct request *request, struct modbus_table *table,
		    struct error *err);
/* After guard_pass(). On a failure it puts the old lists back, and ends the request. */
bool table_job_run(const struct table_job *job, struct request *request, const char *remark);
void table_job_free(struct table_job *job);

/* rtu_settings.c. The first takes a point of FORM_COLUMN. */
enum modbus_column rtu_column_of(const char *point);
bool rtu_check_set(struct request *request, struct error *err);
void rtu_set(struct request *request);
/* Reads the file of `modbus`, and appends what the user should know of a map. */
bool rtu_read_table(const struct request *request, struct modbus_table *table,
		    struct buffer *remark, struct error *err);
bool rtu_check_modbus(struct request *request, struct error *err);
void rtu_load_modbus(struct request *request);

/* rtu_actions.c */
extern const struct action_def rtu_actions[];
