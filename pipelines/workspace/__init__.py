"""What is kept between runs: the runs, the champion, and the stages that may be reused."""
