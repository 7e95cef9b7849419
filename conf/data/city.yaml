# One year of a city: data=city data.city=zurich data.year=2021
# folder/city holds counts.csv and sites.csv. Sites without coordinates are left out.
name: city
_target_: experiments.data.city
shown: [city, year]
folder: cities
city: ???
year: ???
raw: true # outages are looked for after the split, in the training counts
