# Defines rlck_extract for OpenROAD and OpenSTA. The manual is docs/openroad.md.
#
# It needs Tcl 8.6, and nothing from Tcl's script library, which not every build of these tools loads.

sta::define_cmd_args "rlck_extract" {-tech stack -lef files [-def file]\
  [-spef file] [-spice file] [-nets patterns] [-cell_spice files]\
  [-corner min|typical|max] [-min_coupling capacitance] [-json file]\
  [-threads count] [-program file] [-read_args arguments]\
  [-no_read] [-no_report] [-quiet]}

proc rlck_extract { args } {
  sta::parse_key_args "rlck_extract" args \
    keys {-tech -lef -def -spef -spice -nets -cell_spice -corner -min_coupling -json -threads -program -read_args} \
    flags {-no_read -no_report -quiet}
  sta::check_argc_eq0 "rlck_extract" $args

  set given [dict merge [array get keys] [array get flags]]
  rlck::check $given
  set program [rlck::find_program $given]

  set temporaries {}
  try {
    if { [info exists keys(-def)] } {
      set def [file normalize $keys(-def)]
    } else {
      set def [rlck::temporary .def temporaries]
      write_def $def
    }

    if { [info exists keys(-spef)] } {
      set spef [file normalize $keys(-spef)]
      # Whatever has this name afterwards then comes from this run.
      file delete $spef
    } else {
      set spef [rlck::temporary .spef temporaries]
    }

    rlck::run $program [rlck::arguments $given $def $spef]
    if { ![file isfile $spef] || [file size $spef] == 0 } {
      rlck::fail 9004 "$program ended without an error, but wrote no SPEF."
    }

    if { ![info exists flags(-no_read)] } {
      rlck::annotate $spef [rlck::value $given -read_args]
      if { ![info exists flags(-no_report)] } {
        rlck::report
      }
    }
  } finally {
    file delete -- {*}$temporaries
  }
  return
}

namespace eval rlck {}

# OpenROAD's logger prints the message, but its Tcl error holds only the number, so the message is raised separately.
# ORD is the prefix that OpenROAD asks third-party tools to use.
proc rlck::fail { id message } {
  if { [info commands ::utl::error] ne "" } {
    catch { ::utl::error ORD $id $message }
  }
  return -code error -errorcode [list RLCK $id] $message
}

# The value of an option in the dictionary "given", or an empty string if it is not there.
proc rlck::value { given option } {
  if { [dict exists $given $option] } {
    return [dict get $given $option]
  }
}

# Refuses what is wrong on the Tcl side before any file is touched. rlck checks the rest.
proc rlck::check { given } {
  foreach option {-lef -nets -cell_spice -read_args} {
    if { ![string is list [value $given $option]] } {
      fail 9001 "$option must be a Tcl list. Build it with the list command."
    }
  }
  if { [value $given -tech] eq "" } {
    fail 9001 "-tech is required: sky130A, gf180mcuD, ihp-sg13g2 or a stack file."
  }
  if { [llength [value $given -lef]] == 0 } {
    fail 9001 "-lef is required: a list of the technology LEF and the LEFs of all cells."
  }
  if { ![dict exists $given -def] && [info commands ::write_def] eq "" } {
    fail 9001 "This tool has no write_def. Name the routed design with -def."
  }
  if { [dict exists $given -corner] && [value $given -corner] ni {min typical max} } {
    fail 9001 "-corner is the resistance corner: min, typical or max. For a timing corner, use -read_args."
  }
  if { [dict exists $given -spef] && [file extension [value $given -spef]] ne ".spef" } {
    fail 9001 "The name after -spef must end in .spef."
  }
  foreach option {-nets -cell_spice} {
    if { [llength [value $given $option]] > 0 && ![dict exists $given -spice] } {
      fail 9001 "$option applies only to the SPICE deck. Name one with -spice."
    }
  }
  if { [dict exists $given -no_read] && "[value $given -spef][value $given -spice][value $given -json]" eq "" } {
    fail 9001 "-no_read would leave no result. Add -spef, -spice or -json."
  }
}

# The absolute path of the program: that of -program, or else of the variable RLCK, or else "rlck" on PATH.
proc rlck::find_program { given } {
  set name [value $given -program]
  if { $name eq "" } {
    set name [value [array get ::env RLCK] RLCK]
  }
  if { $name eq "" } {
    set name rlck
  }

  if { [string first / $name] >= 0 } {
    set candidates [list $name]
    set problem "is not an executable file"
  } else {
    set candidates [lmap folder [split [value [array get ::env PATH] PATH] :] { file join $folder $name }]
    set problem "is not on PATH"
  }
  foreach candidate $candidates {
    if { [file isfile $candidate] && [file executable $candidate] } {
      return [file normalize $candidate]
    }
  }
  fail 9002 "The program \"$name\" $problem. Give the path of rlck with -program or the environment variable RLCK."
}

# Makes an empty file in the system's temporary folder, and adds it to the caller's list of files to remove.
proc rlck::temporary { extension list_name } {
  upvar 1 $list_name temporaries
  close [file tempfile path rlck$extension]
  set path [file normalize $path]
  lappend temporaries $path
  return $path
}

# The command line. Tcl takes a word that starts with |, <, > or 2> as a redirection, and has no way to quote it.
# So every value is either an absolute path or joined to its option by "=".
proc rlck::arguments { given def spef } {
  set nets [value $given -nets]
  set words [list extract $def --model=[expr { [llength $nets] > 0 ? "rlc" : "rc" }]]
  foreach {option name} {-lef --lef -cell_spice --cell-spice} {
    foreach path [value $given $option] {
      lappend words $name=[file normalize $path]
    }
  }
  foreach {option name} {-tech --tech -corner --corner -min_coupling --min-coupling -threads --threads} {
    if { [dict exists $given $option] } {
      lappend words $name=[dict get $given $option]
    }
  }
  foreach pattern $nets {
    lappend words --nets=$pattern
  }
  if { [dict exists $given -json] } {
    lappend words --report=[file normalize [dict get $given -json]]
  }
  if { [dict exists $given -quiet] } {
    lappend words --quiet
  }
  lappend words -o $spef
  if { [dict exists $given -spice] } {
    lappend words -o [file normalize [dict get $given -spice]]
  }
  return $words
}

# Runs the program and prints its messages as they come. Its error message goes into the Tcl error instead.
proc rlck::run { program words } {
  if { [catch { open |[list $program {*}$words 2>@1] r } pipe] } {
    fail 9002 "Cannot start rlck: $pipe"
  }
  # The lines from "error:" onwards, and the last five lines before those.
  set error_lines {}
  set last_lines {}
  while { [gets $pipe line] >= 0 } {
    if { [llength $error_lines] > 0 || [string match "error:*" $line] } {
      lappend error_lines $line
    } else {
      # Not utl::report, which takes braces in a net's name as a format.
      puts $line
      flush stdout
      lappend last_lines $line
      set last_lines [lrange $last_lines end-4 end]
    }
  }

  if { ![catch { close $pipe } reason details] } {
    foreach line $error_lines {
      puts $line
    }
    return
  }
  lassign [dict get $details -errorcode] kind - status
  switch -- $kind {
    CHILDSTATUS { set reason "exit status $status" }
    CHILDKILLED { set reason "signal $status" }
  }
  # A crash has no line that starts with "error:".
  if { [llength $error_lines] == 0 } {
    set error_lines $last_lines
  }
  fail 9003 [string trimright "rlck failed with $reason.\n[join $error_lines \n]"]
}

# Reads a SPEF, given by its absolute path, into the timer.
proc rlck::annotate { spef read_args } {
  set temporaries {}
  set folder [pwd]
  try {
    set name $spef
    # Old versions of read_spef put braces around a name with a space, bracket or the like, and then cannot open it.
    if { [list $spef] ne $spef } {
      set copy [temporary .spef temporaries]
      file copy -force $spef $copy
      cd [file dirname $copy]
      set name [file tail $copy]
    }
    set done [::read_spef {*}$read_args $name]
  } finally {
    cd $folder
    file delete -- {*}$temporaries
  }
  # On a syntax error read_spef raises no Tcl error, but returns 0.
  if { $done eq "0" } {
    fail 9005 "read_spef could not read all of $spef. The design's parasitics are incomplete."
  }
}

# Prints which nets lack parasitics, if the tool can, and the worst and total negative slack.
proc rlck::report {} {
  if { [info commands ::report_parasitic_annotation] ne "" } {
    ::report_parasitic_annotation
  }
  ::report_worst_slack -digits 3
  ::report_tns -digits 3
}
