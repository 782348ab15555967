// No statistics are kept.
#define FT_STAT_MUTEX_SLEEP_INC() ((void)0)
