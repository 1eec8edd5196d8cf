name: local
workers: auto  # threads, processes, or auto: threads unless the study is long
