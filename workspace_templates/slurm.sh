#!/bin/bash{{ " -l" if setup else "" }}
{# The script of each cluster job. `submit --pretend` shows it filled in. #}
{% for line in sbatch_lines %}
#SBATCH {{ line }}
{% endfor %}

exec >>{{ log | quote_argument }} 2>&1
# An early warning of the time limit must not kill the job before Python listens for it.
trap '' USR1
fail() {
    echo "A setup line of the job script failed; see job.log." >{{ failure | quote_argument }}
    exit 1
}
trap fail ERR

{% for line in setup %}
{{ line }}
{% endfor %}
cd {{ project.path | quote_argument }}
export OMP_NUM_THREADS={{ threads }}
export HOOMD_BIOFILM_DEVICE={{ "GPU" if gpu else "CPU" }}
export HOOMD_BIOFILM_SCRIPT="$0"

# With exec, SLURM's signals reach Python, which saves the run before it ends.
exec {{ command | map("quote_argument") | join(" ") }}
