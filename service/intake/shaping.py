"""What is done to a panel once it is read. Each step checks and resolves its own fields."""

from service.intake.ages import with_ages

STEPS = (with_ages,)
