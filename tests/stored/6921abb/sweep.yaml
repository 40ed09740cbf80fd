elections: ['wards/*.blt']
output: sweep
engine: inline
check: 'on'
grid: {rules: [wigm, scottish]}
