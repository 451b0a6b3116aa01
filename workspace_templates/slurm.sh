#!/bin/bash{{ " -l" if setup else "" }}
{# The script of each SLURM job. `submit --pretend` shows it filled in. #}
{% for line in sbatch_lines %}
#SBATCH {{ line }}
{% endfor %}

exec >>{{ log | quote_argument }} 2>&1
# SLURM's warning of the time limit is kept until Python listens for it.
time_is_short=
trap 'time_is_short=yes' USR1

setup_failed() {
    trap - EXIT
    message="A setup line of the job script failed: $1"
    echo "$message"
    # A job may be passed on, so its record of the failure names no folders.
    message=$(sed -E 's#([ ="'"'"'])/.*/#\1.../#' <<<"$message")
    for failure in {{ failures | map("quote_argument") | join(" ") }}; do
{% if pack_list %}
        # A job that has left the pack is none of this script's business.
        grep -q "$(basename "$(dirname "$failure")")" {{ pack_list | quote_argument }} || continue
{% endif %}
        echo "$message" >"$failure"
    done
    exit 1
}
# Only a line's own status counts, and not that of a command in a file that it sources.
trap '[ -n "${BASH_SOURCE[1]-}" ] || setup_failed "$BASH_COMMAND"' ERR
trap 'setup_failed "$BASH_COMMAND"' EXIT
trap 'trap - EXIT; exit 143' TERM
{% for line in setup %}
{{ line }}
{% endfor %}
cd {{ project.path | quote_argument }}
trap - ERR EXIT
set +eu

export OMP_NUM_THREADS={{ threads }}
export HOOMD_BIOFILM_DEVICE={{ "GPU" if gpu else "CPU" }}
export HOOMD_BIOFILM_SCRIPT="$0"
(
    trap '' USR1
    exec {{ command | map("quote_argument") | join(" ") }}
) &
python=$!

# Python saves the run on either signal, and this script must outlast it.
trap 'kill -TERM $python 2>/dev/null' TERM
while kill -0 $python 2>/dev/null; do
    sleep 0.5 &
    wait $!
    [ -z "$time_is_short" ] || kill -USR1 $python 2>/dev/null
done
trap '' USR1 TERM
wait $python
