from benchmarks.release import main

main()
