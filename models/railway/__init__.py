"""The railway as all models see it, learnt once per study and reached as `study.railway`.

`topology` knows which stations are neighbours, `passages` places each train at every station of its way,
`free_running` adds the times it would take unhindered, and `platforms` maps platform names to tracks.
`turns` knows which train will leave as which, and `stays` how long each holds its platform.
"""
